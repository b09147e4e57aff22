// The examples, as a row of buttons.

import { getJson, request } from "../api.js";
import { html, replace } from "../dom.js";
import { SYMBOLS } from "../format.js";
import { button } from "../widgets.js";

export function examplePicker(onFiles, complain) {
  const row = html("div", { class: "examples", role: "group", "aria-label": "Examples" });
  const truth = html("p", { class: "hint" });
  let latest;

  function mark(example) {
    for (const option of row.children) option.ariaPressed = String(option.value === example?.name);
    replace(
      truth,
      example && [
        `This record was simulated with ${SYMBOLS[example.unknown]} = `,
        html("code", {}, example.truth),
        ".",
      ],
    );
  }

  async function choose(example) {
    latest = example;
    const files = await Promise.all([example.problem, example.measurement].map(download));
    if (latest !== example) return;
    await onFiles(files);
    mark(example);
  }

  const option = (example) =>
    button(
      [html("strong", {}, example.title), html("span", { class: "hint" }, example.about)],
      () => choose(example).catch(complain),
      {
        value: example.name,
        "aria-pressed": "false",
      },
    );
  getJson("examples").then((examples) => replace(row, examples.map(option)), complain);
  return { node: html("div", { class: "tight" }, row, truth), unmark: () => mark(null) };
}

async function download(path) {
  return new File([await (await request(path)).blob()], path.split("/").at(-1));
}
