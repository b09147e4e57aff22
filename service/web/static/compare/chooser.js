// The way from one job to its comparison with another.

import { getJson } from "../api.js";
import { html, replace } from "../dom.js";
import { jobName, moment } from "../format.js";
import { button } from "../widgets.js";

export function compareChooser(id, complain) {
  const node = html(
    "div",
    { class: "actions" },
    button("Compare…", () => offer().catch(complain)),
  );

  async function offer() {
    const { jobs } = await getJson("v1/jobs?status=successful&limit=200");
    const others = jobs.filter((job) => job.id !== id);
    if (others.length === 0) throw new Error("No other job has a result yet.");
    const list = html(
      "select",
      { "aria-label": "Compare with" },
      others.map((job) =>
        html("option", { value: job.id }, `${jobName(job)}, ${moment(job.created)}`),
      ),
    );
    const open = () => (location.hash = `#/compare/${id}/${list.value}`);
    replace(node, list, button("Compare", open, { class: "primary" }));
    list.focus();
  }

  return node;
}
