// Fields over a body: curves in 1D, heat maps in 2D, and three movable slices in 3D.
// A body is {axes, unknown, problem}. A layer is {title, values, resolved, layout}, with `kind` and
// `band` for a curve, and `range` and `palette` for a map.

import { html, replace } from "../dom.js";
import { SYMBOLS, number } from "../format.js";
import { atEachNode } from "../grids.js";
import { withUnit } from "../units.js";
import { slider } from "../widgets.js";
import { unresolvedKey } from "./frame.js";
import { heatMap } from "./heat_map.js";
import { layoutKeys } from "./layout.js";
import { lineChart } from "./lines.js";
import { extent, whereResolved } from "./scale.js";

const NAMES = ["x", "y", "z"];
// Beyond it, a horn's throat would lie flat on a linear axis that has room for its mouth.
const WIDEST_LINEAR_RATIO = 30;

export function symbolWithUnit({ unknown, problem }) {
  return withUnit(SYMBOLS[unknown], problem, unknown);
}

/** The last layer says what is hatched, and where the sensors are. */
export function curves(body, layers, title) {
  const { values, resolved, layout } = layers.at(-1);
  const [least, most] = extent(whereResolved(values, resolved));
  return lineChart({
    x: body.axes[0],
    series: layers.map(({ values, kind, title, band }) => ({
      y: values,
      kind,
      label: title,
      band,
    })),
    resolved,
    layout,
    xName: withUnit("x", body.problem, "length"),
    yName: symbolWithUnit(body),
    logarithmic: body.unknown !== "potential" && most > WIDEST_LINEAR_RATIO * least,
    title,
    height: 310,
  });
}

/** In 3D, the slices stay where they were moved to from one `show` to the next. */
export function mapViewer() {
  const [maps, key] = [html("div", { class: "maps" }), html("p", { class: "legend" })];
  const slices = sliceViewer();
  function show(body, given) {
    const layers = given.map((layer) => ({ ...layer, layout: nearBox(layer.layout, body.axes) }));
    const isHatched = ({ values, resolved }) =>
      resolved &&
      atEachNode((flag) => !flag, resolved, values)
        .flat(2)
        .includes(true);
    replace(key, layoutKeys(layers[0].layout), layers.some(isHatched) && unresolvedKey());
    if (body.axes.length === 2)
      return replace(
        maps,
        layers.map((layer) => map(body, layer)),
      );
    if (!maps.contains(slices.nodes[0])) replace(maps, slices.nodes);
    slices.show(body, layers);
  }
  return { node: html("div", {}, maps, key), show };
}

/** The sources and sensors of a survey may stand far outside its map. */
function nearBox(layout, axes) {
  const isNear = (at, axis) => {
    const [low, high] = [axes[axis][0], axes[axis].at(-1)];
    return Math.abs(2 * at - low - high) <= 1.06 * (high - low);
  };
  const near = (points) => points.filter((point) => point.every(isNear));
  return layout && { ...layout, sensors: near(layout.sensors), sources: near(layout.sources) };
}

/** In 3D, of the slice at `node` across `axis`. */
function map({ axes, problem }, layer, axis = null, node = 0) {
  const [across, up] = [0, 1, 2].filter((k) => k !== axis);
  const flat = (values) => (axis === null ? values : cut(values, axis, node));
  return heatMap({
    ...layer,
    values: flat(layer.values),
    resolved: layer.resolved && flat(layer.resolved),
    layout: axis === null ? layer.layout : layoutInSlice(layer.layout, axes[axis], axis, node),
    x: axes[across],
    y: axes[up],
    xName: withUnit(NAMES[across], problem, "length"),
    yName: withUnit(NAMES[up], problem, "length"),
  });
}

function cut(values, axis, node) {
  return axis === 0 ? values[node] : values.map((part) => cut(part, axis - 1, node));
}

function layoutInSlice(layout, nodes, axis, node) {
  const near = (points) =>
    points
      .filter((point) => Math.abs(point[axis] - nodes[node]) <= (nodes[1] - nodes[0]) / 2)
      .map((point) => point.filter((_, k) => k !== axis));
  return layout && { ...layout, sensors: near(layout.sensors), sources: near(layout.sources) };
}

function sliceViewer() {
  let body;
  let layers;
  const chosen = [null, null, null]; // as shares of each side, since the grid changes between phases
  const columns = NAMES.map((name, axis) => {
    const maps = html("div");
    const draw = (node) =>
      replace(
        maps,
        layers.map((layer) => map(body, layer, axis, node)),
      );
    const mover = slider(
      `Slice at ${name}`,
      (node) => number(body.axes[axis][node], 3),
      (node) => {
        chosen[axis] = node / (body.axes[axis].length - 1);
        draw(node);
      },
    );
    return { node: html("div", { class: "tight" }, mover.node, maps), mover, draw };
  });

  function show(newBody, newLayers) {
    [body, layers] = [newBody, newLayers];
    const peak = peakNode(body.axes, layers[0]);
    columns.forEach(({ mover, draw }, axis) => {
      const last = body.axes[axis].length - 1;
      const node = chosen[axis] === null ? peak[axis] : Math.round(chosen[axis] * last);
      mover.set(node, last);
      draw(node);
    });
  }
  return { nodes: columns.map((column) => column.node).reverse(), show };
}

/** The inner node where the field stands out most. Slices through the middle could miss an inclusion. */
function peakNode(axes, { values, resolved }) {
  const sorted = Float64Array.from(values.flat(2).filter((value) => value !== null)).sort();
  const median = sorted[sorted.length >> 1];
  let [peak, greatest] = [axes.map((axis) => axis.length >> 1), 0];
  for (let i = 1; i < axes[0].length - 1; i++) {
    for (let j = 1; j < axes[1].length - 1; j++) {
      for (let k = 1; k < axes[2].length - 1; k++) {
        const contrast = Math.abs((values[i][j][k] ?? median) - median);
        if (contrast > greatest && resolved?.[i][j][k] !== false)
          [peak, greatest] = [[i, j, k], contrast];
      }
    }
  }
  return peak;
}
