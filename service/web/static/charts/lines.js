// Curves over one axis, with an optional band and hatched gaps.

import { svg } from "../dom.js";
import { number } from "../format.js";
import { axes, chart, hatching, labelWidth, legendKey, pointerAt, unresolvedKey } from "./frame.js";
import { layoutKeys, layoutMarks } from "./layout.js";
import {
  cellEdges,
  extent,
  gaps,
  linearScale,
  logScale,
  nearestIndex,
  whereResolved,
  widened,
} from "./scale.js";

/**
 * Each series is {y, kind, label, dots, band}: `kind` is its CSS class, `band` is [lower, upper],
 * and these and y may hold nulls. `resolved` has a flag for each x, and `layout` is a result's.
 * With `counting`, x is whole numbers.
 */
export function lineChart(options) {
  const { series, resolved, layout } = options;
  const legend = [
    series.filter((one) => one.label).map((one) => legendKey(one.kind, one.label)),
    series.some((one) => one.band) && legendKey("band", "95% band"),
    layoutKeys(layout),
    resolved?.includes(false) && unresolvedKey(),
  ];
  return chart(legend, (width, readout) => draw(options, width, readout));
}

function draw(options, width, readout) {
  const {
    x,
    series,
    layout,
    resolved = [],
    xName,
    yName,
    title,
    logarithmic,
    counting,
    height = 250,
  } = options;
  const box = { top: 8, bottom: height - 40, right: width - 22 };
  // Where the data say nothing the band is vast, and would flatten the rest if it set the scale.
  const spread = series
    .flatMap((one) => one.band ?? [])
    .map((edge) => whereResolved(edge, resolved));
  // A plain trace runs off the scale at an open end.
  const curves = series.filter((one) => one.kind !== "plain").map((one) => one.y);
  const values = [curves, spread].flat(2).filter((value) => value !== null);
  const yScale = logarithmic
    ? logScale(positiveExtent(values), [box.bottom, box.top])
    : linearScale(widened(extent(values), 0.06), [box.bottom, box.top], { spacing: 45 });
  box.left = 30 + labelWidth(yScale);
  const xRange = widened([x[0], x.at(-1)], counting ? 0.03 : 0);
  const xScale = linearScale(xRange, [box.left, box.right], { whole: counting });

  const level = (value) => Math.min(Math.max(yScale.at(value), box.top), box.bottom).toFixed(1);
  const points = (y, first = 0) =>
    y.flatMap((value, k) =>
      value === null ? [] : `${xScale.at(x[first + k]).toFixed(1)} ${level(value)}`,
    );
  const stroke = (y) =>
    gaps(y.map((value) => value === null))
      .map(([first, end]) => `M${points(y.slice(first, end), first).join("L")}`)
      .join("");
  const edges = cellEdges(x).map(xScale.at);
  const cursor = svg("path", { class: "cursor" });

  function onpointermove(event) {
    const k = nearestIndex(x, xScale.valueAt(pointerAt(event)[0]));
    cursor.setAttribute("d", `M${xScale.at(x[k])} ${box.top}V${box.bottom}`);
    const readings = series.filter((one) => one.label && one.kind !== "stage" && one.y[k] !== null);
    readout.textContent = [
      `${xName} = ${number(x[k])}`,
      ...readings.flatMap(({ label, y, band }) => [
        `${label}: ${number(y[k])}`,
        ...(band ? [`band: ${number(band[0][k])} to ${number(band[1][k])}`] : []),
      ]),
    ].join(" · ");
  }

  return svg(
    "svg",
    {
      width,
      height,
      role: "img",
      "aria-label": title,
      onpointermove,
      onpointerleave: () => cursor.removeAttribute("d"),
    },
    axes(box, xScale, yScale, xName, yName),
    series.map(
      ({ band, kind }) =>
        band &&
        svg("path", {
          class: `band of-${kind}`,
          d: `M${[...points(band[0]), ...points(band[1]).reverse()].join("L")}Z`,
        }),
    ),
    series.map(({ y, kind, dots }) =>
      dots
        ? svg("path", {
            class: `dots ${kind}`,
            d: points(y)
              .map((point) => `M${point}h0`)
              .join(""),
          })
        : svg("path", { class: `line ${kind}`, d: stroke(y) }),
    ),
    hatching(gaps(resolved).map(([first, end]) => [edges[first], box.top, edges[end], box.bottom])),
    layoutMarks(layout, ([place]) => [xScale.at(place), box.bottom]),
    cursor,
  );
}

function positiveExtent(values) {
  const positive = values.filter((value) => value > 0);
  return positive.length ? extent(positive) : [1e-16, 1];
}
