// What can be done with a job. Each function takes `complain(error | null)`.

import { jobPath, request } from "../api.js";
import { compareChooser } from "../compare/chooser.js";
import { html } from "../dom.js";
import { jobName } from "../format.js";
import { button } from "../widgets.js";

const RESULTS = [
  ["Report", "/report.html", ".html"],
  ["JSON", "/result?format=json", ".json"],
  ["CSV", "/result?format=csv", ".csv"],
  ["NumPy", "/result?format=npz", ".npz"],
  ["MATLAB", "/result?format=mat", ".mat"],
  ["Plot", "/plot.png", ".png"],
];
const FEATURES = ["Features", "/result?format=features.csv", ".features.csv"];

export function jobButtons(job, { files, backgrounds }, reuse, complain) {
  const cancel = () => request(jobPath(job.id, "/cancel"), { method: "POST" });

  async function edit() {
    const stored = (listed, part) =>
      Promise.all(listed.map((_, k) => storedFile(job, `${part}?experiment=${k}`)));
    const given = [await storedFile(job, "problem"), ...(await stored(files, "measurement"))];
    await reuse(given, await stored(backgrounds, "background"));
    location.hash = "#/";
  }

  async function remove() {
    if (!confirm(`Delete “${jobName(job)}” with its input and result? This cannot be undone.`))
      return;
    await request(jobPath(job.id), { method: "DELETE" });
    location.hash = "#/";
  }

  return [
    !job.finished && action("Cancel", cancel, complain),
    job.status === "successful" && compareChooser(job.id, complain),
    action("Edit and run again", edit, complain),
    job.finished && action("Delete", remove, complain, { class: "danger" }),
  ];
}

export function downloadButtons(job, result, complain) {
  const stem =
    jobName(job)
      .replace(/[^\p{L}\p{N}]+/gu, "-")
      .slice(0, 80)
      .replace(/^-|-$/g, "") || "result";
  const offered = result?.features?.length ? [...RESULTS, FEATURES] : RESULTS;
  const results = offered.map(([label, path, extension]) =>
    action(
      label,
      async () => save(await (await request(jobPath(job.id, path))).blob(), stem + extension),
      complain,
    ),
  );
  const problem = action("Problem", async () => save(await storedFile(job, "problem")), complain);
  return html("div", { class: "actions" }, job.status === "successful" && results, problem);
}

export function measurementButton(job, kind, experiment, complain) {
  const part = `${kind}?experiment=${experiment}`;
  return action("Download", async () => save(await storedFile(job, part)), complain, {
    "aria-label": `Download ${kind} ${experiment + 1}`,
  });
}

function action(label, work, complain, attributes) {
  return button(label, () => work().then(() => complain(null), complain), attributes);
}

async function storedFile(job, part) {
  const response = await request(jobPath(job.id, `/${part}`));
  const disposition = response.headers.get("Content-Disposition") ?? "";
  const encoded = disposition.match(/filename\*=utf-8''([^;]+)/i)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : disposition.match(/filename="([^"]+)"/)?.[1];
  return new File([await response.blob()], name ?? part);
}

/** A plain link could not send the API key. */
function save(blob, name = blob.name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
