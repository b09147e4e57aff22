// A job and its result in words.

import { PHASES, duration, moment, number, words } from "../format.js";
import { notice, warningNotice } from "../widgets.js";

export function recordName({ fit: { quantity = "flux" } }) {
  return quantity === "scattering" ? "S-parameters" : words(quantity);
}

function stopReason(result) {
  const record = recordName(result) === "flux" ? "flux" : "record";
  return {
    step_tolerance: `the ${words(result.unknown ?? "potential")} no longer changes`,
    misfit_tolerance: `the ${record} is fitted to the tolerance`,
    noise_level: `the ${record} is fitted down to its noise`,
    stalled: "the fit no longer improves",
    diverged: "the iteration diverged",
    max_iterations: "the limit on iterations was reached",
  }[result.stop_reason];
}

export function jobFacts(job, result) {
  const { phase, iteration, misfit } = job.progress;
  const entries = [];
  if (result) {
    entries.push(
      ["Stopped because", stopReason(result)],
      ["Misfit", number(result.misfit, 2)],
      ["Iterations", result.iterations],
      ["Nodes", result.axes.map((axis) => axis.length).join(" × ")],
    );
  } else if (job.status === "accepted") {
    entries.push(["Phase", "waiting for a worker"]);
  } else if (phase) {
    entries.push(["Phase", PHASES[phase]], ["Misfit", number(misfit, 2)], ["Iteration", iteration]);
  }
  if (job.started && job.finished)
    entries.push(["Took", duration((new Date(job.finished) - new Date(job.started)) / 1000)]);
  if (job.attempts > 1) entries.push(["Attempt", job.attempts]);
  return [...entries, ["Submitted", moment(job.created)]];
}

export function jobNotices(job, result) {
  return [
    job.error && notice("error", "The job failed.", job.error.message),
    job.warnings.map(warningNotice),
    result?.layout?.sensor_assumed && assumedEnd(result),
  ];
}

/** With a symmetric start, nothing in the record shows that the picture is mirrored. */
function assumedEnd({ axes: [axis], layout }) {
  const middle = (axis[0] + axis.at(-1)) / 2;
  const ends = layout.sensors.map(
    ([x]) => `the ${x > middle ? "high" : "low"} end, x = ${number(x)}`,
  );
  const remedy = "If it was elsewhere, give the sensors and run again.";
  return notice("remark", `The sensor was assumed at ${ends.join(" and ")}.`, remedy);
}

export function settingFacts({ settings, details, version }) {
  return Object.entries({ ...details, ...settings, version }).map(([key, value]) => [
    key,
    asText(value),
  ]);
}

function asText(value) {
  if (value === null || typeof value === "number") return number(value);
  if (Array.isArray(value)) return value.map(asText).join(", ");
  if (typeof value !== "object") return String(value);
  return Object.entries(value)
    .map(([key, part]) => `${key} ${asText(part)}`)
    .join(", ");
}
