// Requests to the service. Addresses are relative, so the page also works under a path prefix.

import { askForKey, storedKey } from "./key.js";

export class ApiError extends Error {
  /** `status` is 0 if there was no answer. `faults` are the {pointer, detail} of a 422. */
  constructor(status, message, faults = []) {
    super(message);
    this.status = status;
    this.faults = faults;
  }

  get passing() {
    return this.status === 0 || this.status >= 500;
  }
}

function unanswered(error) {
  throw error.name === "AbortError" ? error : new ApiError(0, "The service does not answer.");
}

export async function request(path, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(path, { ...options, headers }).catch(unanswered);
  if (response.ok) return response;
  if (response.status === 401) {
    const reason = key ? "The service does not know this key." : "This service needs an API key.";
    if (key === storedKey()) askForKey(reason);
    throw new ApiError(401, reason);
  }
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The service answered with status ${response.status}.`;
  throw new ApiError(response.status, message, problem.errors);
}

export async function getJson(path, signal) {
  return (await request(path, { signal })).json().catch(unanswered);
}

export async function postInput(path, problem, files, { backgrounds = [], ...options } = {}) {
  const body = new FormData();
  if (problem) body.append("problem", new Blob([JSON.stringify(problem)]), "problem.json");
  for (const file of files) body.append("measurement", file);
  for (const file of backgrounds) body.append("background", file);
  return (await request(path, { ...options, method: "POST", body })).json().catch(unanswered);
}

export function jobPath(id, rest = "") {
  return `v1/jobs/${encodeURIComponent(id)}${rest}`;
}

/** Calls `onNews` whenever the job's stream says something. EventSource could not send the key. */
export async function listen(id, onNews, signal) {
  const reader = (await request(jobPath(id, "/events"), { signal })).body.getReader();
  while (!(await reader.read()).done) onNews();
}

export function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
