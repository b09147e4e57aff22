// The examples, as a row of buttons.

import { getJson, request } from "../api.js";
import { html, replace } from "../dom.js";
import { SYMBOLS } from "../format.js";
import { button } from "../widgets.js";

export function examplePicker(onFiles, complain) {
  const row = html("div", { class: "examples" });
  const truth = html("p", { class: "hint" });
  let latest;
  let marked;

  function mark(example) {
    marked = example;
    for (const option of row.children) option.ariaPressed = String(option.value === example?.name);
    replace(
      truth,
      example && [
        `${example.about} The record was simulated with ${SYMBOLS[example.unknown]} = `,
        html("code", {}, example.truth),
        ".",
      ],
    );
  }

  /** Gives the example that was marked, if any. */
  function unmark() {
    const example = marked;
    mark(null);
    return example;
  }

  async function choose(example) {
    latest = example;
    const files = await Promise.all([example.problem, example.measurement].map(download));
    if (latest !== example) return;
    await onFiles(files);
    mark(example);
  }

  const option = (example) =>
    button(example.title, () => choose(example).catch(complain), {
      value: example.name,
      title: example.about,
      "aria-pressed": "false",
    });
  getJson("examples").then((examples) => replace(row, examples.map(option)), complain);
  const legend = html("legend", {}, "Or try an example");
  return {
    node: html("fieldset", {}, legend, html("div", { class: "tight" }, row, truth)),
    unmark,
  };
}

async function download(path) {
  return new File([await (await request(path)).blob()], path.split("/").at(-1));
}
