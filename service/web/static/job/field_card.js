// The unknown's card: the newest iterate or the result, and a slider back through the iterates.

import { getJson, jobPath } from "../api.js";
import { html, replace } from "../dom.js";
import { PHASES, capitalised, number } from "../format.js";
import { card, placeholder, retitle, slider } from "../widgets.js";
import { fieldPicture } from "./field_picture.js";

export function fieldCard(id, complain, signal) {
  let state;
  let pinned = null; // the position that the user chose; null follows the newest
  let wanted = null;
  const picture = fieldPicture();
  const content = html("div");
  const steps = slider("Iterate", describe, (position) => {
    pinned = position === last() ? null : position;
    show(position).then(() => complain(null), complain);
  });

  const node = card("Recovered field", [content, steps.node]);

  const last = () => state.history.length - (state.result ? 0 : 1);

  function describe(position) {
    const entry = state.history[position];
    return entry
      ? `${entry.index}: ${PHASES[entry.phase]}, misfit ${number(entry.misfit, 2)}`
      : "result";
  }

  async function show(position) {
    const entry = state.history[position];
    const ticket = `${state.job.attempts}/${entry?.index ?? "result"}`;
    if (ticket === wanted) return;
    wanted = ticket;
    const field = entry
      ? await getJson(jobPath(id, `/iterates/${entry.index}`), signal)
      : state.result;
    // A fast run makes iterates sooner than they arrive, so a late one is drawn until the job ends.
    if (ticket !== wanted && (state.job.finished || pinned !== null)) return;
    if (!picture.node.isConnected) replace(content, picture.node);
    retitle(node, capitalised(field.unknown ?? "potential"));
    const label = entry ? `iterate ${entry.index}` : "recovered";
    picture.show(field, label, state.input.problem, state.result?.layout);
  }

  function update(newState) {
    state = newState;
    steps.node.hidden = last() < 1;
    if (last() < 0) {
      replace(
        content,
        placeholder(state.job.finished ? "No iterates." : "Waiting for the first iterate…"),
      );
      return;
    }
    const position = Math.min(pinned ?? Infinity, last());
    steps.set(position, last());
    show(position).catch(() => (wanted = null)); // whoever follows the job reports a lost connection
  }

  return { node, update };
}
