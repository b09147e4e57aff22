// A record's columns as traces to draw. Each sample of a trace is [value] or [real, imaginary].

import { capitalised, pointName } from "../format.js";
import { withUnit } from "../units.js";

const FREQUENCY_UNITS = [
  ["GHz", 1e9],
  ["MHz", 1e6],
  ["kHz", 1e3],
];

export function overTime(record, problem) {
  const { t, sensors, measured, quantity = "flux" } = record;
  const traces = measured[0].map((_, k) => {
    const name = pointName(sensors[k]);
    const title = `${capitalised(quantity)} over time at ${name}`;
    return { name, title, ...samples(record, k, 1) };
  });
  const parts = [{ name: quantity, read: ([value]) => value, axis: () => quantity }];
  return { x: t, xName: withUnit("t", problem, "time"), kind: "Sensor", traces, parts };
}

export function overFrequency(record) {
  const { t, labels, quantity } = record;
  const [unit, hertz] = FREQUENCY_UNITS.find(([, size]) => t.at(-1) >= 5 * size) ?? ["Hz", 1];
  const traces = labels
    .filter((_, k) => k % 2 === 0)
    .map((label, k) => {
      const name = label.replace(/^Re /, "");
      const title = `${capitalised(/^S\d/.test(name) ? name : (quantity ?? name))} over frequency`;
      return { name, title, ...samples(record, 2 * k, 2) };
    });
  const parts = [
    {
      name: "Magnitude",
      read: (pair) => Math.hypot(...pair),
      axis: ({ name }) => `|${name}|`,
      logarithmic: quantity === "input_impedance",
    },
    { name: "Real part", read: ([real]) => real, axis: ({ name }) => `Re ${name}` },
    {
      name: "Imaginary part",
      read: ([, imaginary]) => imaginary,
      axis: ({ name }) => `Im ${name}`,
    },
  ];
  const x = t.map((frequency) => frequency / hertz);
  return { x, xName: `frequency (${unit})`, kind: "Parameter", traces, parts };
}

/** One source of a survey. Each trace is a frequency, and a missing pair is null. */
export function overSensors(record) {
  const { traces, parts } = overFrequency(record);
  const source = record.survey ? ` of source ${record.survey.source}` : "";
  const symbols = { Magnitude: "|W|", "Real part": "Re W", "Imaginary part": "Im W" };
  return {
    x: record.t,
    xName: "sensor",
    kind: "Frequency",
    traces: traces.map((trace) => ({ ...trace, title: `The field${source} at ${trace.name}` })),
    parts: parts.map((part) => ({ ...part, axis: () => symbols[part.name] })),
  };
}

function samples(record, first, count) {
  const [measured, fitted] = [record.measured, record.fitted].map((table) =>
    table?.map((row) => row.slice(first, first + count)),
  );
  const difference = fitted?.map((sample, row) =>
    sample.map((part, k) => (part === null ? null : measured[row][k] - part)),
  );
  return { measured, fitted, difference };
}
