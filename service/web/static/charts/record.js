// One trace of a record, with a way to choose the trace and to see what the fit leaves over.

import { html, replace } from "../dom.js";
import { slider } from "../widgets.js";
import { lineChart } from "./lines.js";
import { overFrequency, overSensors, overTime } from "./traces.js";

const LAYOUTS = { time: overTime, frequency: overFrequency, sensors: overSensors };

export function recordChart(record, problem) {
  const { over = "time" } = record;
  const { x, xName, kind, traces, parts } = LAYOUTS[over](record, problem);
  const isFitted = Boolean(record.fitted);

  // Start at the trace that is fitted worst, as a plot should not flatter, or else at the strongest.
  const misses = traces.map((trace) => Math.hypot(...(trace.difference ?? trace.measured).flat()));
  const worst = misses.indexOf(Math.max(...misses));
  let chosen = worst;

  const picture = html("div");
  const difference = html("input", { type: "checkbox", onchange: draw });
  const part = html(
    "select",
    { "aria-label": "Part", onchange: draw },
    parts.map(({ name }) => html("option", {}, name)),
  );
  const describe = (k) => traces[k].name + (isFitted && k === worst ? " (worst fit)" : "");
  const chooser = slider(kind, describe, (k) => {
    chosen = k;
    draw();
  });
  chooser.set(chosen, traces.length - 1);

  function series(trace, read) {
    const readAll = (values) => values.map((sample) => (sample[0] === null ? null : read(sample)));
    const curve = (values, style, label) => ({ y: readAll(values), kind: style, label });
    if (difference.checked) return [curve(trace.difference, "fitted thin", "measured − fitted")];
    const measured = curve(trace.measured, isFitted ? "measured" : "recovered", "measured");
    return isFitted ? [measured, curve(trace.fitted, "fitted", "fitted")] : [measured];
  }

  function draw() {
    const trace = traces[chosen];
    const { read, axis, logarithmic } = parts[part.selectedIndex];
    const options = { x, xName, yName: axis(trace), title: trace.title, logarithmic };
    replace(picture, lineChart({ ...options, series: series(trace, read) }));
  }

  draw();
  const place = over === "time" && `Sensor at ${traces[0].name}`;
  return html(
    "div",
    { class: "tight" },
    picture,
    traces.length > 1 ? chooser.node : place && html("p", { class: "hint" }, place),
    html(
      "div",
      { class: "chart-options" },
      parts.length > 1 && part,
      isFitted && html("label", { class: "hint" }, difference, " Show the difference"),
    ),
  );
}
