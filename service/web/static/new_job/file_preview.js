// The file on show as the service reads it, whatever is wrong with the rest of the problem.

import { postInput } from "../api.js";
import { recordChart } from "../charts/record.js";
import { html, replace } from "../dom.js";
import { counted, number, pointName } from "../format.js";
import { placeholder } from "../widgets.js";
import { isOpen } from "./faces.js";
import { partPicker } from "./part_picker.js";

const READING_KEYS = ["columns", "time_zero", "time_window", "sample_interval", "measured"];
const OPEN_PLANE = {
  domain: [
    [0, 1],
    [0, 1],
  ],
  boundaries: "absorbing",
};

/** `set(path, value)` takes what is picked on the plot. `fields` hold the same as numbers. */
export function filePreview(draft, fields, set) {
  let [file, keys, preview] = [undefined, null, null];
  const picker = partPicker(set);
  const [picture, understood] = [html("div"), html("p", { class: "hint" })];

  function show(content, notes = []) {
    if (picture.firstChild !== content) replace(picture, content);
    understood.textContent = notes.filter(Boolean).join(" ");
  }

  /** Gives the file's description, or null. */
  async function read(signal) {
    const given = Object.fromEntries(READING_KEYS.map((key) => [key, draft.own[key]]));
    // In an open plane or space, a table or a Touchstone file is read as a survey.
    if (isOpen(draft.own)) Object.assign(given, OPEN_PLANE);
    if (!file || (preview && JSON.stringify(given) === keys)) return preview?.file;
    const ask = (problem) => postInput("v1/previews", problem, [file], { signal });
    const reply = await ask({ domain: [[0, 1]], ...given })
      .catch((error) => (error.status === 422 ? ask(null) : null)) // the check names any fault
      .catch(() => null);
    if (signal.aborted) return null;
    [keys, preview] = [JSON.stringify(given), reply];
    if (preview?.file.over === "time") picker.describe(preview.file);
    draw();
    return preview?.file;
  }

  /** `record` is the check's, which knows the sensors and what a sweep holds. */
  function draw(record) {
    if (draft.files[draft.chosen] !== file) [file, preview] = [draft.files[draft.chosen], null];
    const { over, clock, noise, survey } = preview?.file ?? {};
    const sweep = over && over !== "time" && (record ?? (preview.t.length > 0 && preview));
    if (sweep)
      show(recordChart(sweep), [survey ? surveyNote(survey) : `${clock.samples} frequencies.`]);
    else if (over === "time" && clock) {
      picker.draw(draft.own);
      show(picker.node, [
        clockNote(clock),
        noise && noiseNote(noise),
        record && sensorNote(record),
      ]);
    } else show(placeholder("The record shows here once it is read."));
    const isSet = draft.own.time_zero != null || draft.own.time_window != null;
    fields.hidden = over !== "time" && !isSet && !fields.contains(document.activeElement);
  }

  function sensorNote({ sensors }) {
    const { columns, signals } = preview.file;
    if (sensors.length > 2) return `${counted(signals, "sensor")}.`;
    const places = sensors.map(pointName).join(" and ");
    const isGiven = draft.own.sensors || columns.some((column) => column.sensor);
    return isGiven ? `Measured at ${places}.` : `The sensor is assumed at ${places}.`;
  }

  return { nodes: [picture, fields, understood], read, draw };
}

function surveyNote({ frequencies, sources, sensors, pairs }) {
  const ends = `${counted(sources, "source")} and ${counted(sensors, "sensor")}`;
  return `${ends}, in ${counted(pairs, "measured pair")}. Frequencies: ${frequencies}.`;
}

function clockNote({ source, samples, step, unit }) {
  if (source === "none") return `${samples} samples, with no clock.`;
  return `${samples} samples, ${number(step, 3)}${unit ? " s" : ""} apart.`;
}

function noiseNote({ absolute, relative }) {
  const parts = [
    absolute > 0 && number(absolute, 2),
    relative > 0 && `${number(100 * relative, 2)}% of the signal`,
  ].filter(Boolean);
  return parts.length > 0 && `Noise of about ${parts.join(" and ")}.`;
}
