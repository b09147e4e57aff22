// A body's outline, its sensors and its sources, on a chart.

import { svg } from "../dom.js";
import { legendKey } from "./frame.js";

export function layoutKeys(layout) {
  return [
    layout?.sensors.length > 0 &&
      legendKey("sensor", layout.sensor_assumed ? "sensor, assumed" : "sensor"),
    layout?.sources.length > 0 && legendKey("source", "source"),
  ];
}

/** `pixelOf(point)` gives [across, down]. */
export function layoutMarks(layout, pixelOf) {
  if (!layout) return null;
  const at = (point) => pixelOf(point).map((pixel) => pixel.toFixed(1));
  const path = (kind, parts) => parts.length > 0 && svg("path", { class: kind, d: parts.join("") });
  const marks = (points, shape) => points.map((point) => `M${at(point)}${shape}`);
  const r = layout.sensors.length > 24 ? 2 : 4;
  return [
    path(
      "outline",
      layout.outline.map((curve) => `M${curve.map(at).join("L")}`),
    ),
    path("source", marks(layout.sources, "m0-8l8 8-8 8-8-8z")),
    path("sensor", marks(layout.sensors, `m${-r} 0a${r} ${r} 0 1 0 0-.01z`)),
  ];
}
