// Point sources: a row for each, with its place and its signal.

import { html, replace } from "../dom.js";
import { button } from "../widgets.js";
import { messageSlot } from "./slot.js";
import { asText, parse } from "./values.js";

export function pulsesField(onInput) {
  const list = html("div", { class: "tight" });
  const slot = messageSlot(() => [...list.querySelectorAll("input")]);
  const add = button("Add a pulse", () => {
    list.append(row({}));
    list.lastChild.firstChild.focus();
  });

  function oninput() {
    const pulses = [...list.children]
      .map(({ children: [at, signal] }) => ({
        at: parse(at.value, "list"),
        signal: parse(signal.value),
      }))
      .filter(({ at, signal }) => at !== undefined || signal !== undefined);
    onInput(pulses.length ? pulses : undefined);
  }

  function row(pulse) {
    const input = (label, placeholder, value) =>
      html("input", { "aria-label": label, placeholder, value: asText(value), class: "formula" });
    const node = html(
      "div",
      { class: "pulse" },
      input("Pulse at", "at x", pulse?.at),
      input("Pulse signal", "a formula of t", pulse?.signal),
      button("Remove", () => {
        node.remove();
        add.focus();
        oninput();
      }),
    );
    return node;
  }

  const node = html(
    "fieldset",
    { class: "field wide", oninput },
    html("legend", {}, "Pulses"),
    list,
    html("div", { class: "actions" }, add),
    slot.node,
  );
  return { node, slot, fill: (pulses) => replace(list, [pulses ?? []].flat().map(row)) };
}
