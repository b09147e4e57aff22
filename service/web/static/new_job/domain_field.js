// The box: a count of axes, and the two ends of each.

import { html } from "../dom.js";
import { messageSlot } from "./slot.js";
import { asText, parse } from "./values.js";

/** With `axes`, their count is no question. */
export function domainField(onInput, { label, axes: fixedAxes }) {
  const dimension = html(
    "select",
    { "aria-label": "Axes", hidden: Boolean(fixedAxes) },
    ["1D", "2D", "3D"].map((text) => html("option", {}, text)),
  );
  const rows = ["x", "y", "z"].map((name) => {
    const ends = ["from", "to"].map((end) =>
      html("input", { "aria-label": `${name} ${end}`, autocomplete: "off" }),
    );
    return { ends, node: html("div", { class: "extent" }, `${name} from`, ends[0], "to", ends[1]) };
  });
  const slot = messageSlot(() => rows.flatMap((row) => row.ends));
  const hideUnused = () =>
    rows.forEach((row, axis) => (row.node.hidden = axis > dimension.selectedIndex));

  function oninput() {
    hideUnused();
    const used = rows.slice(0, dimension.selectedIndex + 1);
    onInput(used.map((row) => row.ends.map((end) => parse(end.value) ?? null)));
  }

  function fill(domain) {
    const axes = Array.isArray(domain?.[0]) ? domain : [domain ?? []];
    dimension.selectedIndex = Math.min(Math.max(axes.length, 1), 3) - 1;
    rows.forEach((row, axis) =>
      row.ends.forEach((end, side) => (end.value = asText((axes[axis] ?? [0, 1])[side]))),
    );
    hideUnused();
  }

  const inputs = html(
    "div",
    { class: "domain" },
    dimension,
    html(
      "div",
      { class: "tight" },
      rows.map((row) => row.node),
    ),
  );
  const node = html(
    "fieldset",
    { class: "field wide", oninput },
    html("legend", {}, label),
    inputs,
    slot.node,
  );
  return { node, slot, fill };
}
