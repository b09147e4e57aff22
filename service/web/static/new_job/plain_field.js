// A labelled line of text, or a choice from a list.

import { html } from "../dom.js";
import { words } from "../format.js";
import { messageSlot } from "./slot.js";
import { asText, parse } from "./values.js";

export function plainField(onInput, { path, label, example, kind, wide, choices }) {
  const shared = { id: `field-${path}`, oninput: () => onInput(parse(control.value, kind)) };
  const control = choices
    ? html(
        "select",
        shared,
        choices.map((value) => html("option", { value }, words(value) || example)),
      )
    : html("input", {
        ...shared,
        class: kind === "signal" ? "formula" : kind,
        placeholder: example,
        autocomplete: "off",
        autocapitalize: "off",
        spellcheck: "false",
      });
  const slot = messageSlot(() => [control]);
  const node = html(
    "div",
    { class: wide ? "field wide" : "field" },
    html("label", { for: shared.id }, label),
    control,
    slot.node,
  );
  function fill(value) {
    control.value = choices ? asText(value ?? choices[0]).toLowerCase() : asText(value);
  }
  return { node, slot, fill };
}
