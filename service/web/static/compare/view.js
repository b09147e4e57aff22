// Two finished jobs side by side: their fields, their outcomes, and where their inputs differ.

import { getJson, jobPath } from "../api.js";
import { html, replace } from "../dom.js";
import { jobName, shortened, words } from "../format.js";
import { loadInput, problemEntries } from "../job/input.js";
import { jobFacts } from "../job/summary.js";
import { card, errorNotice, placeholder, table } from "../widgets.js";
import { fieldComparison } from "./fields.js";

export function compareView(ids, signal) {
  const body = html("div", { class: "stack even" }, placeholder("Loading…"));
  document.title = "Comparison · carleman";
  Promise.all(ids.map((id) => load(id, signal))).then(
    (sides) => replace(body, cards(sides)),
    (error) => replace(body, html("div", { role: "alert" }, errorNotice(error.message))),
  );
  return html("div", { class: "stack" }, html("h1", {}, "Comparison"), body);
}

async function load(id, signal) {
  const [job, result, input] = await Promise.all([
    getJson(jobPath(id), signal),
    getJson(jobPath(id, "/result"), signal),
    loadInput(id, signal),
  ]);
  return { job, result, ...input };
}

function cards(sides) {
  const heads = () => [
    "",
    ...sides.map(({ job }, k) =>
      html("a", { href: `#/jobs/${job.id}` }, `${"AB"[k]}: ${jobName(job)}`),
    ),
  ];
  const outcomes = joined(sides, ({ job, result }) => [
    ...jobFacts(job, result),
    ["Warnings", job.warnings.map(({ code }) => words(code)).join(", ") || "none"],
  ]);
  const changes = joined(sides, inputEntries)
    .filter(([, one, other]) => one !== other)
    .map(([key, ...texts]) => [key, ...texts.map((text) => html("code", {}, shortened(text)))]);
  return [
    card("Fields", fieldComparison(sides)),
    card("Outcomes", table(heads(), outcomes)),
    card("Differences in the input", changes.length ? table(heads(), changes) : "None."),
  ];
}

/** Two files of one name may differ, which their digests show. */
function inputEntries({ problem, files, result }) {
  const digest = (k) => result.inputs?.files[k]?.sha256?.slice(0, 8);
  const named = ({ name }, k) => [`file ${k + 1}`, digest(k) ? `${name} (${digest(k)})` : name];
  return [...problemEntries(problem), ...files.map(named)];
}

/** A row for each key that either side has. */
function joined(sides, entriesOf) {
  const maps = sides.map((side) => new Map(entriesOf(side)));
  const keys = new Set(maps.flatMap((map) => [...map.keys()]));
  return [...keys].map((key) => [key, ...maps.map((map) => map.get(key) ?? "–")]);
}
