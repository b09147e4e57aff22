// The survey with the object taken away, where that is a file of its own.

import { html } from "../dom.js";
import { button } from "../widgets.js";
import { byName, heldCopies } from "./file_drop.js";

export function backgroundPicker(draft, onChange, complain) {
  function take(files) {
    draft.backgrounds = files;
    onChange();
  }

  const input = html("input", {
    type: "file",
    multiple: true,
    hidden: true,
    "aria-label": "Background file",
    onchange() {
      heldCopies(byName(input.files)).then(take, complain);
      input.value = "";
    },
  });
  const choose = button("Choose a background", () => input.click());
  const remove = button("Leave it out", () => {
    take([]);
    choose.focus();
  });
  const hint = html("p", { class: "hint" });
  const actions = html("div", { class: "actions" }, choose, remove, input);
  const node = html("div", { class: "tight" }, actions, hint);

  function refill() {
    const names = draft.backgrounds.map(({ name }) => name).join(", ");
    node.hidden = !names && draft.over !== "sensors";
    remove.hidden = !names;
    hint.textContent = names
      ? `Background: ${names}`
      : "The same survey with the object taken away calibrates real antennas.";
  }

  return { node, refill };
}
