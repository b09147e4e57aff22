// A result with its band, or an iterate with its stages.

import { curves, mapViewer, symbolWithUnit } from "../charts/field.js";
import { extent, whereResolved } from "../charts/scale.js";
import { html, replace } from "../dom.js";
import { capitalised } from "../format.js";
import { atEachNode } from "../grids.js";

export function fieldPicture() {
  const node = html("div");
  const maps = mapViewer();

  function show(reply, label, problem, layout) {
    const { axes, unknown = "potential", lower, upper, resolved, stages = [] } = reply;
    const body = { axes, unknown, problem };
    const field = { values: reply[unknown], resolved, layout };
    if (axes.length === 1) {
      const steps = stages
        .slice(0, -1)
        .map((values, k) => ({ values, kind: "stage", title: k === 0 && "progressive stages" }));
      const last = { ...field, kind: "recovered", title: label, band: lower && [lower, upper] };
      return replace(
        node,
        curves(body, [...steps, ...plain(reply), last], `${capitalised(unknown)} over x, ${label}`),
      );
    }
    const bands = Object.entries({ [unknown]: { lower, upper, resolved }, ...reply.bands });
    const layers = bands.flatMap(([name, band]) => {
      const title = `${symbolWithUnit({ unknown: name, problem })}, ${label}`;
      return mapLayers({ values: reply[name], resolved: band.resolved, layout, title }, band);
    });
    if (!maps.node.isConnected) replace(node, maps.node);
    maps.show(body, layers);
  }

  return { node, show };
}

function plain({ axes, plain_trace: trace }) {
  if (!trace) return [];
  const [first, second] = trace.x;
  const values = axes[0].map((x) => trace.values[Math.round((x - first) / (second - first))] ?? null);
  return [{ values, kind: "plain", title: "plain reflectometry" }];
}

function mapLayers(field, { lower, upper }) {
  const layers = [{ ...field, range: extent(field.values), palette: "viridis" }];
  if (!lower) return layers;
  const values = atEachNode((low, high) => (high - low) / 2, lower, upper);
  const widest = widestShown(whereResolved(values, field.resolved));
  const title = `95% band, ±${extent(values)[1] > widest ? " (brightest: or more)" : ""}`;
  return [...layers, { ...field, values, title, range: [0, widest], palette: "magma" }];
}

/** The band is vast on a rim that hardly moves, which would leave the rest in one colour. */
function widestShown(widths) {
  const sorted = Float64Array.from(widths.filter((width) => width !== null)).sort();
  return Math.min(sorted.at(-1), 2 * sorted[Math.floor(0.8 * sorted.length)]) || sorted.at(-1);
}
