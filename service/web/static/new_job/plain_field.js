// A labelled line of text, or a choice from a list.

import { html, replace } from "../dom.js";
import { words } from "../format.js";
import { messageSlot } from "./slot.js";
import { asText, parse } from "./values.js";

export function plainField(onInput, { path, label, example, kind, wide, choices }) {
  const shared = { id: `field-${path}`, oninput: () => onInput(parse(control.value, kind)) };
  const control = choices
    ? html("select", shared)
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
    if (!choices) return (control.value = asText(value, kind));
    // A loaded problem may hold a value that this kind of experiment does not offer.
    const chosen = asText(value ?? Object.keys(choices)[0]).toLowerCase();
    const options = Object.entries({ ...choices, [chosen]: choices[chosen] ?? words(chosen) });
    replace(
      control,
      options.map(([value, text]) => html("option", { value }, text)),
    );
    control.value = chosen;
  }
  return { node, slot, fill };
}
