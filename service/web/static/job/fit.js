// The measured and the fitted record, of one experiment at a time.

import { recordChart } from "../charts/record.js";
import { html, replace } from "../dom.js";

export function fitChart({ fit, further_fits: further = [] }, { problem, files }) {
  const fits = [fit, ...further];
  const picture = html("div");
  const misfits = fits.map(misfitOf);
  const worst = misfits.indexOf(Math.max(...misfits));
  // A two-port file is one file, but may be fitted as two experiments.
  const name = (k) => (files.length === fits.length ? `${k + 1}: ${files[k].name}` : `${k + 1}`);
  const chooser = html(
    "select",
    { "aria-label": "Experiment", onchange: draw },
    fits.map((_, k) =>
      html(
        "option",
        { selected: k === worst },
        `Experiment ${name(k)}${k === worst ? " (worst fit)" : ""}`,
      ),
    ),
  );
  function draw() {
    replace(picture, recordChart(fits[chooser.selectedIndex], problem));
  }
  draw();
  return [fits.length > 1 && html("div", { class: "chart-options" }, chooser), picture];
}

function misfitOf({ measured, fitted }) {
  const [values, fits] = [measured.flat(), fitted?.flat() ?? []];
  const left = Math.hypot(...values.map((value, k) => value - (fits[k] ?? 0)));
  return left / (Math.hypot(...values) || 1);
}
