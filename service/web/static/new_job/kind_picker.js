// The first question: what was measured.

import { html } from "../dom.js";
import { KINDS } from "./kinds.js";

export function kindPicker(onPick) {
  const options = Object.entries(KINDS).map(([value, { title, about }]) =>
    html(
      "label",
      {},
      html("input", { type: "radio", name: "kind", value, onchange: () => onPick(value) }),
      html("strong", {}, title),
      html("span", { class: "hint" }, about),
    ),
  );
  const node = html(
    "fieldset",
    {},
    html("legend", {}, "What did you measure?"),
    html("div", { class: "kinds" }, options),
  );
  return { node, mark: (kind) => (node.querySelector(`[value=${kind}]`).checked = true) };
}
