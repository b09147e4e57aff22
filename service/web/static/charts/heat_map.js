// Values over two axes as colours, with a colour bar and hatched gaps.

import { svg } from "../dom.js";
import { number } from "../format.js";
import { paint } from "./colours.js";
import { axes, chart, hatching, labelWidth, pointerAt, text } from "./frame.js";
import { layoutMarks } from "./layout.js";
import { cellEdges, gaps, linearScale, nearestIndex, widened } from "./scale.js";

const TALLEST = 340;
const COLOUR_LABELS = 44; // pixels kept for them, so that maps side by side get the same size
const MOST_STRETCHED = 4; // a longer box, drawn to scale, would be a sliver

/**
 * `values` and `resolved` are indexed [x][y], and a value outside the body is null. `range` gives
 * the ends of the colour bar. `layout` is a result's.
 */
export function heatMap(options) {
  const resolved = options.resolved?.map((column, i) =>
    column.map((flag, j) => flag || options.values[i][j] === null),
  );
  return chart(options.title, (width, readout) => draw({ ...options, resolved }, width, readout));
}

function draw(
  { x, y, values, resolved = [], range, palette, xName, yName, title, layout },
  width,
  readout,
) {
  const [xRange, yRange, colourRange] = [[x[0], x.at(-1)], [y[0], y.at(-1)], widened(range, 0)];
  const upright = (ends, pixels) => linearScale(ends, [8 + pixels, 8], { spacing: 50 });
  const left = 28 + labelWidth(upright(yRange, TALLEST));
  const room =
    width - left - 32 - Math.max(COLOUR_LABELS, labelWidth(upright(colourRange, TALLEST)));
  const trueShape = (yRange[1] - yRange[0]) / (xRange[1] - xRange[0]);
  const shape = Math.min(Math.max(trueShape, 1 / MOST_STRETCHED), MOST_STRETCHED);
  const height = Math.min(TALLEST, room * shape);
  const box = { left, right: left + height / shape, top: 8, bottom: 8 + height };
  const xScale = linearScale(xRange, [box.left, box.right], { spacing: 60 });
  const [yScale, colourScale] = [upright(yRange, height), upright(colourRange, height)];

  const [across, up] = [cellEdges(x).map(xScale.at), cellEdges(y).map(yScale.at)];
  const unresolved = resolved.flatMap((column, i) =>
    gaps(column).map(([first, end]) => [across[i], up[end], across[i + 1], up[first]]),
  );
  const ramp = Array.from({ length: 128 }, (_, k) => k);

  function onpointermove(event) {
    const [pixelX, pixelY] = pointerAt(event);
    const [i, j] = [
      nearestIndex(x, xScale.valueAt(pixelX)),
      nearestIndex(y, yScale.valueAt(pixelY)),
    ];
    const reading = values[i][j] === null ? "outside the body" : number(values[i][j]);
    readout.textContent = `${xName} = ${number(x[i], 3)}, ${yName} = ${number(y[j], 3)}: ${reading}`;
  }

  const stretched = { preserveAspectRatio: "none" };
  // A node is the centre of its pixel, so half of each outer pixel lies outside the box.
  const viewBox = `0.5 0.5 ${x.length - 1} ${y.length - 1}`;
  return svg(
    "svg",
    { width, height: box.bottom + 40, role: "img", "aria-label": title, onpointermove },
    axes(box, xScale, yScale, xName, yName),
    svg("path", {
      class: "blank",
      d: `M${box.left} ${box.top}H${box.right}V${box.bottom}H${box.left}Z`,
    }),
    svg(
      "svg",
      { x: box.left, y: box.top, width: box.right - box.left, height, viewBox, ...stretched },
      svg("image", {
        href: paint(values, colourRange, palette),
        width: x.length,
        height: y.length,
      }),
    ),
    hatching(unresolved),
    layoutMarks(layout, ([across, up]) => [xScale.at(across), yScale.at(up)]),
    svg("image", {
      href: paint([ramp], [0, 127], palette),
      x: box.right + 14,
      y: box.top,
      width: 10,
      height,
      ...stretched,
    }),
    colourScale.ticks.map((tick) =>
      text(box.right + 29, colourScale.at(tick.value), "start", tick.text),
    ),
  );
}
