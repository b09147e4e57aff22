// A record at one sensor, with a way to choose the sensor and to see what the fit leaves over.

import { html, replace } from "../dom.js";
import { number } from "../format.js";
import { slider } from "../widgets.js";
import { lineChart } from "./lines.js";

export function fluxChart({ t, sensors, measured, fitted }) {
  const column = (table, k) => table.map((row) => row[k]);
  const residual = (k) => measured.map((row, sample) => row[k] - fitted[sample][k]);
  const coordinate = (value, axis) => `${"xyz"[axis]} = ${number(value, 3)}`;
  const place = (k) => sensors?.[k].map(coordinate).join(", ") ?? `column ${k + 1}`;
  const count = measured[0].length;

  // Start at the sensor that is fitted worst, as a plot should not flatter, or else at the strongest.
  const misses = measured[0].map((_, k) =>
    Math.hypot(...(fitted ? residual(k) : column(measured, k))),
  );
  const worst = misses.indexOf(Math.max(...misses));
  let sensor = worst;

  const picture = html("div");
  const difference = html("input", { type: "checkbox", onchange: draw });
  const describe = (k) => (fitted && k === worst ? `${place(k)} (worst fit)` : place(k));
  const chooser = slider("Sensor", describe, (k) => {
    sensor = k;
    draw();
  });
  chooser.set(sensor, count - 1);

  function series() {
    if (difference.checked)
      return [{ y: residual(sensor), kind: "fitted thin", label: "measured − fitted" }];
    const record = {
      y: column(measured, sensor),
      kind: fitted ? "measured" : "recovered",
      label: "measured",
    };
    return fitted
      ? [record, { y: column(fitted, sensor), kind: "fitted", label: "fitted" }]
      : [record];
  }

  function draw() {
    const title = `Flux over time at ${place(sensor)}`;
    replace(picture, lineChart({ x: t, series: series(), xName: "t", yName: "flux", title }));
  }

  draw();
  return html(
    "div",
    { class: "tight" },
    picture,
    count > 1 ? chooser.node : sensors && html("p", { class: "hint" }, `Sensor at ${place(0)}`),
    fitted && html("div", {}, html("label", { class: "hint" }, difference, " Show the difference")),
  );
}
