// A result or an iterate: a curve in 1D, heat maps in 2D, and three movable slices in 3D.

import { heatMap } from "../charts/heat_map.js";
import { lineChart } from "../charts/lines.js";
import { extent, whereResolved } from "../charts/scale.js";
import { html, replace } from "../dom.js";
import { SYMBOLS, capitalised, number } from "../format.js";
import { slider } from "../widgets.js";

const NAMES = ["x", "y", "z"];
// Beyond it, a horn's throat would lie flat on a linear axis that has room for its mouth.
const WIDEST_LINEAR_RATIO = 30;

export function fieldPicture() {
  const node = html("div");
  const slices = sliceViewer();
  function show(reply, label) {
    const { unknown = "potential" } = reply;
    const field = { ...reply, unknown, values: reply[unknown] };
    if (field.axes.length === 1) replace(node, curve(field, label));
    else if (field.axes.length === 2)
      replace(
        node,
        html(
          "div",
          { class: "maps" },
          layers(field, label).map((layer) => map(field, layer)),
        ),
      );
    else {
      if (!slices.node.isConnected) replace(node, slices.node);
      slices.show(field, layers(field, label));
    }
  }
  return { node, show };
}

function curve({ axes, unknown, values, lower, upper, resolved, stages = [] }, label) {
  const steps = stages
    .slice(0, -1)
    .map((y, k) => ({ y, kind: "stage", label: k === 0 && "progressive stages" }));
  const [least, most] = extent(whereResolved(values, resolved));
  return lineChart({
    x: axes[0],
    series: [...steps, { y: values, kind: "recovered", label }],
    band: lower && [lower, upper],
    resolved,
    xName: "x",
    yName: SYMBOLS[unknown],
    logarithmic: unknown !== "potential" && most > WIDEST_LINEAR_RATIO * least,
    title: `${capitalised(unknown)} over x, ${label}`,
    height: 310,
  });
}

function layers({ unknown, values, lower, upper, resolved }, label) {
  const title = `${SYMBOLS[unknown]}, ${label}`;
  const shown = [{ title, values, range: extent(values), palette: "viridis" }];
  if (!lower) return shown;
  const widths = halfWidth(lower, upper);
  return [
    ...shown,
    {
      title: "95% band, ±",
      values: widths,
      range: [0, extent(whereResolved(widths, resolved))[1]],
      palette: "magma",
    },
  ];
}

function halfWidth(lower, upper) {
  return Array.isArray(lower)
    ? lower.map((part, k) => halfWidth(part, upper[k]))
    : (upper - lower) / 2;
}

/** In 3D, of the slice at `node` across `axis`. */
function map({ axes, resolved }, layer, axis = null, node = 0) {
  const [across, up] = [0, 1, 2].filter((k) => k !== axis);
  const flat = (values) => (axis === null ? values : cut(values, axis, node));
  return heatMap({
    ...layer,
    values: flat(layer.values),
    resolved: resolved && flat(resolved),
    x: axes[across],
    y: axes[up],
    xName: NAMES[across],
    yName: NAMES[up],
  });
}

function cut(values, axis, node) {
  return axis === 0 ? values[node] : values.map((part) => cut(part, axis - 1, node));
}

function sliceViewer() {
  let field;
  let shownLayers;
  const chosen = [null, null, null]; // as shares of each side, since the grid changes between phases
  const columns = NAMES.map((name, axis) => {
    const maps = html("div");
    const draw = (node) =>
      replace(
        maps,
        shownLayers.map((layer) => map(field, layer, axis, node)),
      );
    const mover = slider(
      `Slice at ${name}`,
      (node) => number(field.axes[axis][node], 3),
      (node) => {
        chosen[axis] = node / (field.axes[axis].length - 1);
        draw(node);
      },
    );
    return { node: html("div", { class: "tight" }, mover.node, maps), mover, draw };
  });

  function show(newField, newLayers) {
    [field, shownLayers] = [newField, newLayers];
    const peak = peakNode(field);
    columns.forEach(({ mover, draw }, axis) => {
      const last = field.axes[axis].length - 1;
      const node = chosen[axis] === null ? peak[axis] : Math.round(chosen[axis] * last);
      mover.set(node, last);
      draw(node);
    });
  }
  return {
    node: html("div", { class: "maps" }, columns.map((column) => column.node).reverse()),
    show,
  };
}

/** The inner node where the field stands out most. Slices through the middle could miss an inclusion. */
function peakNode({ axes, values, resolved }) {
  const sorted = Float64Array.from(values.flat(2)).sort();
  const median = sorted[sorted.length >> 1];
  let [peak, greatest] = [axes.map((axis) => axis.length >> 1), 0];
  for (let i = 1; i < axes[0].length - 1; i++) {
    for (let j = 1; j < axes[1].length - 1; j++) {
      for (let k = 1; k < axes[2].length - 1; k++) {
        const contrast = Math.abs(values[i][j][k] - median);
        if (contrast > greatest && resolved?.[i][j][k] !== false)
          [peak, greatest] = [[i, j, k], contrast];
      }
    }
  }
  return peak;
}
