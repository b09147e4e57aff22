// Several experiments on one body: choose the one on show, add one, or remove one.

import { html, replace } from "../dom.js";
import { button } from "../widgets.js";

export function experimentBar(draft, onChange, onMoreFiles) {
  const chooser = html("select", {
    "aria-label": "Experiment",
    onchange() {
      draft.chosen = chooser.selectedIndex;
      onChange();
    },
  });
  const remove = button("Remove", () => {
    draft.removeExperiment();
    onChange();
    add.focus();
  });
  const input = html("input", {
    type: "file",
    multiple: true,
    hidden: true,
    "aria-label": "Files of further experiments",
    onchange() {
      onMoreFiles([...input.files]);
      input.value = "";
    },
  });
  const add = button("Add an experiment", () => input.click());
  const hint = html("p", { class: "hint" });
  const node = html(
    "div",
    { class: "tight" },
    html("div", { class: "actions" }, chooser, remove, add, input),
    hint,
  );

  function refill() {
    const name = (k) => `${k + 1} of ${draft.count}: ${draft.files[k]?.name ?? "no file yet"}`;
    replace(
      chooser,
      Array.from({ length: draft.count }, (_, k) => html("option", {}, name(k))),
    );
    chooser.selectedIndex = draft.chosen;
    chooser.hidden = remove.hidden = draft.count === 1;
    node.hidden = draft.count === 1 && !draft.files[0];
    hint.textContent =
      draft.count === 1
        ? "Another record of the same body fills in what this one cannot see."
        : "The body is the same in all. The ends, sources and sensors below are this one's.";
  }

  return { node, refill };
}
