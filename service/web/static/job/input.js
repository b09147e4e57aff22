// What a job was given: its problem and its files.

import { getJson, jobPath, request } from "../api.js";
import { html } from "../dom.js";
import { bytes, shortened, spacedJson } from "../format.js";
import { problemText } from "../problem_text.js";
import { table } from "../widgets.js";

/** Gives {problem, files, backgrounds}, each file with its name and size. */
export async function loadInput(id, signal) {
  const [stored, { measurements, backgrounds = [] }] = await Promise.all([
    request(jobPath(id, "/problem"), { signal }),
    getJson(jobPath(id, "/measurements"), signal),
  ]);
  const problem = JSON.parse(await problemText(await stored.blob()));
  return { problem, files: measurements, backgrounds };
}

/** Each key with its value as text. Those of an experiment or a setting stand alone. */
export function problemEntries({ experiments, settings, ...shared }) {
  const entries = (part, place) =>
    Object.entries(part ?? {})
      .filter(([, value]) => value !== null)
      .map(([key, value]) => [place + key, typeof value === "string" ? value : spacedJson(value)]);
  return [
    ...entries(shared, ""),
    ...(experiments ?? []).flatMap((entry, k) => entries(entry, `experiment ${k + 1}: `)),
    ...entries(settings, "settings: "),
  ];
}

export function problemTable(problem) {
  const rows = problemEntries(problem).map(([key, text]) => [
    key,
    html("code", {}, shortened(text)),
  ]);
  return table(null, rows);
}

/** `saveButton(k)` gives the button that downloads a file. */
export function fileTable(files, saveButton) {
  return table(
    null,
    files.map((file, k) => [
      files.length > 1 ? `${k + 1}: ${file.name}` : file.name,
      bytes(file.bytes),
      saveButton(k),
    ]),
  );
}
