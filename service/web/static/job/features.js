// A line's steps, spots and end: what the user came for.

import { capitalised, number } from "../format.js";
import { unitOf, withUnit } from "../units.js";
import { table } from "../widgets.js";
import { termValue } from "./terms.js";

export function featureTable({ features, unknown }, problem) {
  const length = unitOf(problem, "length");
  const rows = features.map((feature) => {
    const told = (key) => termValue({ value: feature[key], deviation: feature[`${key}_deviation`] });
    const before = number(feature.before, 4);
    const sizes = {
      end: () => `Reflects ${told("reflection")}`,
      spot: () =>
        `${feature.area > 0 ? "Higher" : "Lower"} than ${before}: ∫ log ratio dx is ${told("area")} ${length}`,
      step: () =>
        `From ${before} to ${told("after")}` +
        (feature.width ? ` over ${told("width")} ${length}` : "") +
        (unknown === "section" ? `, ${told("ratio_to_head")} of the head's` : ""),
    };
    return [capitalised(feature.kind), told("position"), sizes[feature.kind]()];
  });
  return table(["Kind", withUnit("x", problem, "length"), "Size ± one standard deviation"], rows);
}
