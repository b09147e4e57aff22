// Two results on one grid: their picture, and how far they agree.

import { curves, mapViewer, symbolWithUnit } from "../charts/field.js";
import { extent } from "../charts/scale.js";
import { html } from "../dom.js";
import { capitalised, number, words } from "../format.js";
import { atEachNode, resample } from "../grids.js";
import { unitOf } from "../units.js";
import { notice } from "../widgets.js";

/** Each side is {result, problem}. */
export function fieldComparison(sides) {
  const obstacle = obstacleOf(sides);
  if (obstacle) return notice("warning", "No common picture.", obstacle);
  const { unknown = "potential", axes: firstAxes } = sides[0].result;
  const axes = firstAxes.map((axis, k) => commonAxis(axis, sides[1].result.axes[k]));
  const body = { axes, unknown, problem: sides[0].problem };
  const [a, b] = sides.map(({ result }) => onAxes(result, unknown, axes));
  const both = atEachNode((one, other) => one && other, a.resolved, b.resolved);
  const summary = html("p", {}, agreement(a, b, both));
  if (axes.length === 1) {
    const layers = [
      { ...a, title: "A", kind: "recovered" },
      { ...b, title: "B", kind: "other", resolved: both, layout: null },
    ];
    const hatched = both.includes(false) && "Hatching marks what either one leaves open.";
    const picture = curves(body, layers, `${capitalised(unknown)} over x, A and B`);
    return [picture, summary, html("p", { class: "hint" }, hatched)];
  }
  const shared = { range: extent([a.values, b.values]), palette: "viridis" };
  const values = atEachNode((one, other) => other - one, a.values, b.values);
  const most = Math.max(...extent(values).map(Math.abs));
  const maps = mapViewer();
  maps.show(body, [
    { ...a, ...shared, title: `A: ${symbolWithUnit(body)}` },
    { ...b, ...shared, title: `B: ${symbolWithUnit(body)}` },
    { values, resolved: both, title: "B − A", range: [-most, most], palette: "signed" },
  ]);
  return [maps.node, summary];
}

function obstacleOf(sides) {
  const differing = (read) => {
    const [one, other] = sides.map(read);
    return one && other && one !== other && `A is ${one}, and B is ${other}.`;
  };
  const unit = (quantity) => (side) =>
    unitOf(side.problem, quantity) && `in ${unitOf(side.problem, quantity)}`;
  return (
    differing(({ result }) => `of the ${words(result.unknown ?? "potential")}`) ||
    differing(({ result }) => `${result.axes.length}D`) ||
    differing(unit("length")) ||
    differing(unit("time"))
  );
}

/** Even, over both, and as fine as the finer. A far smaller body does not make it huge. */
function commonAxis(...axes) {
  const [low, high] = extent(axes);
  const step = Math.min(...axes.map((axis) => (axis.at(-1) - axis[0]) / (axis.length - 1)));
  const cells = Math.min(
    Math.round((high - low) / step),
    2 * Math.max(...axes.map((axis) => axis.length)),
  );
  return Array.from({ length: cells + 1 }, (_, k) => low + (k * (high - low)) / cells);
}

function onAxes(result, unknown, axes) {
  const moved = (values) => resample(values, result.axes, axes);
  const shares = moved(atEachNode(Number, result.resolved));
  return {
    values: moved(result[unknown]),
    band: result.lower && [moved(result.lower), moved(result.upper)],
    resolved: atEachNode((share) => share > 0.5, shares),
    layout: result.layout,
  };
}

function agreement(a, b, both) {
  const [first, second, flags] = [a.values, b.values, both].map((field) => field.flat(2));
  const nodes = [...flags.keys()].filter(
    (k) => flags[k] && first[k] !== null && second[k] !== null,
  );
  if (nodes.length === 0) return "No part is determined by both.";
  const norm = (read) => Math.sqrt(nodes.reduce((sum, k) => sum + read(k) ** 2, 0));
  const size =
    Math.max(
      norm((k) => first[k]),
      norm((k) => second[k]),
    ) || 1;
  const percent = number((100 * norm((k) => second[k] - first[k])) / size, 2);
  const text = `Where the data of both determine it, they differ by ${percent}% in the L2 norm.`;
  if (!a.band || !b.band) return text;
  const [lowA, highA, lowB, highB] = [...a.band, ...b.band].map((edge) => edge.flat(2));
  const overlaps = nodes.filter((k) => lowA[k] <= highB[k] && lowB[k] <= highA[k]).length;
  return `${text} Their bands overlap on ${Math.floor((100 * overlaps) / nodes.length)}% of that part.`;
}
