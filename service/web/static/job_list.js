// The list of jobs, kept up to date by polling.

import { getJson } from "./api.js";
import { byId, html, replace } from "./dom.js";
import { jobName, moment } from "./format.js";
import { statusBadge } from "./widgets.js";

const PAGE = 20;
let pages = 1;
let latestRequest = 0;
let timer;
const links = new Map();

export function setUpJobList() {
  byId("older-jobs").addEventListener("click", () => {
    pages += 1;
    refreshJobList();
  });
  document.addEventListener("visibilitychange", refreshJobList);
}

export async function refreshJobList() {
  clearTimeout(timer);
  if (document.hidden) return;
  const ownRequest = ++latestRequest;
  const outcome = await load().catch((error) => ({ error }));
  if (ownRequest !== latestRequest) return;
  const { jobs = [], more = false, error } = outcome;
  byId("jobs-note").textContent = error?.message ?? (jobs.length ? "" : "None yet.");
  if (!error?.passing) show(jobs, more);
  const busy = error?.passing || jobs.some((job) => !job.finished);
  timer = setTimeout(refreshJobList, busy ? 2000 : 10000);
}

async function load() {
  const jobs = [];
  let cursor = null;
  for (let page = 0; page === 0 || (cursor && page < pages); page++) {
    const query = new URLSearchParams({ limit: PAGE, ...(cursor && { cursor }) });
    const reply = await getJson(`v1/jobs?${query}`);
    jobs.push(...reply.jobs);
    cursor = reply.next;
  }
  return { jobs, more: Boolean(cursor) };
}

/** Links are kept and refilled, so that the keyboard's focus stays where it is. */
function show(jobs, more) {
  const ids = new Set(jobs.map((job) => job.id));
  for (const [id, link] of links) {
    if (ids.has(id)) continue;
    link.parentNode.remove();
    links.delete(id);
  }
  jobs.forEach((job, position) => {
    if (!links.has(job.id)) {
      links.set(job.id, html("a", { href: `#/jobs/${job.id}` }));
      byId("jobs").insertBefore(
        html("li", {}, links.get(job.id)),
        byId("jobs").children[position] ?? null,
      );
    }
    const link = links.get(job.id);
    link.ariaCurrent = link.hash === location.hash ? "page" : null;
    replace(
      link,
      html("span", { class: "name" }, jobName(job)),
      statusBadge(job),
      html("span", { class: "hint" }, moment(job.created)),
    );
  });
  byId("older-jobs").hidden = !more;
}
