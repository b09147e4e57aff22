// One job: its state, its iterates as they come, and its result.

import { html, replace } from "../dom.js";
import { jobName } from "../format.js";
import { refreshJobList } from "../job_list.js";
import { card, errorNotice, facts, notice, placeholder, retitle, statusBadge } from "../widgets.js";
import { downloadButtons, jobButtons, measurementButton } from "./actions.js";
import { convergenceChart } from "./convergence.js";
import { featureTable } from "./features.js";
import { fieldCard } from "./field_card.js";
import { fitChart } from "./fit.js";
import { follow } from "./follow.js";
import { fileTable, problemTable } from "./input.js";
import { jobFacts, jobNotices, recordName, settingFacts } from "./summary.js";
import { termTable } from "./terms.js";

/** `reuse(files, backgrounds)` puts the job's input into the form. */
export function jobView(id, reuse, signal) {
  const title = html("h1", {}, "Job");
  const status = html("span", { role: "status" });
  const buttons = html("div", { class: "actions" });
  const trouble = html("div", { class: "notices", role: "alert" });
  const notices = html("div", { class: "notices" });
  const [summary, fit, convergence] = [html("div"), html("div", { class: "tight" }), html("div")];
  const features = html("div", { hidden: true });
  const extras = html("div", { class: "stack" });
  // Each source of errors clears only its own, so news of the job leaves that of a button.
  const alerts = { following: null, action: null };
  const complain = (error) => setAlert("action", error && errorNotice(error.message));
  const field = fieldCard(id, complain, signal);
  const fitCard = card("Measured and fitted record", fit);
  const body = html(
    "div",
    { class: "stack", hidden: true },
    notices,
    features,
    html("section", { class: "card", "aria-label": "Summary" }, summary),
    field.node,
    html("div", { class: "pair" }, fitCard, card("Convergence", convergence)),
    extras,
  );
  let shownStatus;

  function onState({ job, input, history, result }) {
    body.hidden = false;
    replace(summary, facts(jobFacts(job, result)));
    replace(notices, jobNotices(job, result));
    replace(convergence, history.length ? convergenceChart(history) : placeholder("No iterates."));
    field.update({ job, input, history, result });
    if (job.status === shownStatus) return;
    // What follows holds buttons, which must not be rebuilt under the user's hand.
    shownStatus = job.status;
    title.textContent = jobName(job);
    document.title = `${jobName(job)} · carleman`;
    replace(status, statusBadge(job));
    replace(buttons, jobButtons(job, input, reuse, complain));
    const filesOf = (files, part) =>
      fileTable(files, (k) => measurementButton(job, part, k, complain));
    const noFit = job.finished ? "This job has no result." : "The fit comes with the result.";
    features.hidden = !result?.features?.length;
    if (!features.hidden) replace(features, card("Features", featureTable(result, input.problem)));
    if (result) retitle(fitCard, `Measured and fitted ${recordName(result)}`);
    replace(fit, result ? fitChart(result, input) : placeholder(noFit));
    replace(
      extras,
      result?.calibration?.length > 0 && card("Also fitted", termTable(result, input.problem)),
      html(
        "div",
        { class: "pair" },
        card("Problem", problemTable(input.problem)),
        html(
          "div",
          { class: "stack" },
          card("Download", downloadButtons(job, result, complain)),
          card("Files", filesOf(input.files, "measurement")),
          input.backgrounds.length > 0 &&
            card("Background", filesOf(input.backgrounds, "background")),
        ),
      ),
      result &&
        html(
          "details",
          { class: "card" },
          html("summary", {}, "Settings as resolved"),
          facts(settingFacts(result)),
        ),
    );
    refreshJobList();
  }

  function setAlert(source, node) {
    alerts[source]?.remove();
    alerts[source] = node;
    if (node) trouble.append(node);
  }

  function onTrouble(error) {
    if (error?.passing)
      setAlert(
        "following",
        notice("warning", "No connection.", `${error.message} Trying again; the job is not lost.`),
      );
    else setAlert("following", error && errorNotice(error.message));
    if (error?.status === 404) {
      body.hidden = true;
      replace(buttons);
      replace(status);
    }
  }

  document.title = "Job · carleman";
  follow(id, onState, onTrouble, signal);
  return html(
    "div",
    { class: "stack" },
    html("div", { class: "heading" }, title, status, buttons),
    trouble,
    body,
  );
}
