// What all charts share: a figure that follows its width, axes, a legend and hatching.

import { html, replace, svg } from "../dom.js";

let patterns = 0;

/** `draw(width, readout)` gives the picture; it may write what is under the pointer to `readout`. */
export function chart(caption, draw) {
  const canvas = html("div");
  const readout = html("p", { class: "readout" });
  const figure = html(
    "figure",
    { class: "chart" },
    html("figcaption", {}, caption),
    canvas,
    readout,
  );
  let drawnWidth = 0;
  function fit() {
    if (canvas.clientWidth === 0 || canvas.clientWidth === drawnWidth) return;
    drawnWidth = canvas.clientWidth;
    replace(canvas, draw(drawnWidth, readout));
  }
  // The first drawing comes before the next paint, so a chart that replaces another never flickers.
  queueMicrotask(fit);
  new ResizeObserver(() => requestAnimationFrame(fit)).observe(canvas);
  canvas.addEventListener("pointerleave", () => replace(readout));
  return figure;
}

export function legendKey(kind, label) {
  return html("span", { class: `key ${kind}` }, label);
}

export function unresolvedKey() {
  return legendKey("unresolved", "not determined by the data");
}

/** Pixels that the longest tick label takes. */
export function labelWidth(scale) {
  return 7 * Math.max(...scale.ticks.map((tick) => tick.text.length));
}

export function text(x, y, anchor, content, attributes = {}) {
  return svg("text", { x, y, "text-anchor": anchor, dy: "0.32em", ...attributes }, content);
}

export function axes({ left, right, top, bottom }, xScale, yScale, xName, yName) {
  const named = { class: "axis-name" };
  const middle = (top + bottom) / 2;
  return [
    xScale.ticks.map((tick) => [
      svg("path", { class: "grid", d: `M${xScale.at(tick.value)} ${top}V${bottom + 4}` }),
      text(xScale.at(tick.value), bottom + 14, "middle", tick.text),
    ]),
    yScale.ticks.map((tick) => [
      svg("path", { class: "grid", d: `M${left - 4} ${yScale.at(tick.value)}H${right}` }),
      text(left - 8, yScale.at(tick.value), "end", tick.text),
    ]),
    text((left + right) / 2, bottom + 31, "middle", xName, named),
    text(8, middle, "middle", yName, {
      ...named,
      transform: yName.length > 1 && `rotate(-90 8 ${middle})`,
    }),
  ];
}

/** Hatches the rectangles [left, top, right, bottom]. */
export function hatching(rectangles) {
  if (rectangles.length === 0) return null;
  const id = `hatch-${patterns++}`;
  const d = rectangles
    .map(([left, top, right, bottom]) => `M${left} ${top}H${right}V${bottom}H${left}Z`)
    .join("");
  const tile = {
    id,
    width: 7,
    height: 7,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  return [
    svg("pattern", tile, svg("path", { class: "hatch", d: "M1 0V7" })),
    svg("path", { class: "veil", d }),
    svg("path", { class: "unresolved", d, fill: `url(#${id})` }),
  ];
}

/** The pointer's position within the picture that listens. */
export function pointerAt(event) {
  const { left, top } = event.currentTarget.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}
