// Follows a job to its end, through restarts of the service.

import { getJson, jobPath, listen, pause } from "../api.js";
import { loadInput } from "./input.js";

const BETWEEN_UPDATES = 150;
const BETWEEN_RETRIES = 1500;

/**
 * Calls `onState({job, input, history, result})` as the job moves, and `onTrouble(error | null)`.
 * The stream only says when to look: a fast run sends more news than is worth drawing.
 */
export async function follow(id, onState, onTrouble, signal) {
  let stream = null;
  let wake;
  let input;
  while (!signal.aborted) {
    const news = new Promise((resolve) => (wake = resolve));
    try {
      const state = await load(id, signal);
      input ??= await loadInput(id, signal);
      onTrouble(null);
      onState({ ...state, input });
      if (state.job.finished) return;
      stream ??= listen(id, () => wake(), signal)
        .catch(() => pause(BETWEEN_RETRIES))
        .then(() => {
          stream = null;
          wake();
        });
      await Promise.all([news, pause(BETWEEN_UPDATES)]);
    } catch (error) {
      if (signal.aborted) return;
      onTrouble(error);
      if (!error.passing) return;
      await pause(BETWEEN_RETRIES);
    }
  }
}

async function load(id, signal) {
  const job = await getJson(jobPath(id), signal);
  if (job.status !== "successful") {
    return { job, history: (await getJson(jobPath(id, "/iterates"), signal)).iterates };
  }
  const result = await getJson(jobPath(id, "/result"), signal);
  return { job, history: result.history, result };
}
