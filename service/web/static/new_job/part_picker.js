// Picking the columns, the release and the window on the plot of a file.

import { laneChart } from "../charts/lanes.js";
import { html, replace } from "../dom.js";

const MOST_LANES = 8;
const SAMPLED_LANES = 3; // of an array of sensors, from which nobody picks by eye
const TARGETS = {
  time_zero: "the release",
  "time_window/0": "the start",
  "time_window/1": "the end",
};

/** `set(path, value)` changes a key of the problem. */
export function partPicker(set) {
  let [clock, columns, problem] = [null, [], {}];
  const boxes = html("div", { class: "chart-options", role: "group", "aria-label": "Signals" });
  const picture = html("div");
  const targets = html(
    "div",
    { class: "chart-options hint", role: "radiogroup", "aria-label": "A click on the plot sets" },
    "A click sets",
    Object.entries(TARGETS).map(([value, text], k) =>
      html("label", {}, html("input", { type: "radio", name: "target", value, checked: !k }), text),
    ),
  );
  const boxOf = (k) => boxes.children[k]?.firstChild;
  const release = () => (Number.isFinite(problem.time_zero) ? problem.time_zero : 0);

  /** Those that were listed keep their order, which is that of the sensors. */
  function pickColumns() {
    const listed = [problem.columns ?? []].flat();
    const place = ({ name, number }) => {
      const found = listed.findIndex((key) => key === name || key === number);
      return found < 0 ? listed.length : found;
    };
    const isUnique = (name) => name && columns.filter((other) => other.name === name).length === 1;
    const keys = columns
      .filter((_, k) => boxOf(k).checked)
      .sort((one, other) => place(one) - place(other))
      .map(({ name, number }) => (isUnique(name) ? name : number));
    set("columns", keys.length ? keys : undefined);
  }

  function pickTime(time) {
    const path = targets.querySelector(":checked").value;
    const sample = clock.first + Math.round((time - clock.first) / clock.step) * clock.step;
    const value = sample - (path === "time_zero" ? 0 : release());
    const decimals = Math.min(Math.max(3 - Math.floor(Math.log10(clock.step)), 0), 100);
    set(path, Number(value.toFixed(decimals)));
  }

  function describe(description) {
    const signals = description.columns.filter((column) => column.t?.length);
    const isArray = description.unlisted > 0 || signals.length > MOST_LANES;
    const used = signals.filter((column) => column.role === "signal");
    const pool = isArray && used.length ? used : signals;
    const stride = isArray && pool.length > MOST_LANES ? Math.ceil(pool.length / SAMPLED_LANES) : 1;
    [clock, columns] = [description.clock, pool.filter((_, k) => k % stride === 0)];
    const titles = isArray || signals.length === 1 ? [] : columns.map(titleOf);
    // Boxes that stay keep the keyboard's focus.
    if (titles.join("") !== boxes.textContent) {
      const box = () => html("input", { type: "checkbox", onchange: pickColumns });
      replace(
        boxes,
        titles.map((title) => html("label", {}, box(), title)),
      );
    }
    titles.forEach((_, k) => (boxOf(k).checked = columns[k].role === "signal"));
  }

  function draw(newProblem) {
    problem = newProblem;
    const lanes = columns.map((column, k) => ({
      ...column,
      title: titleOf(column),
      isUsed: boxOf(k)?.checked ?? true,
    }));
    const window = [0, 1].map((side) => problem.time_window?.[side]);
    const [first, last] = window.map((end) => (Number.isFinite(end) ? release() + end : null));
    const xName = clock.source === "none" ? "sample" : clock.unit ? "t (s)" : "t";
    const marks = { release: release(), first, last };
    replace(picture, laneChart({ lanes, xName, marks, onPick: pickTime }));
  }

  return { node: html("div", { class: "tight" }, boxes, picture, targets), describe, draw };
}

function titleOf({ name, number }) {
  return name || `column ${number}`;
}
