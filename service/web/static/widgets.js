// Small parts that several views use.

import { html } from "./dom.js";
import { counted, words } from "./format.js";

const STATUSES = {
  accepted: "Queued",
  running: "Running",
  successful: "Done",
  failed: "Failed",
  dismissed: "Cancelled",
};

export function statusBadge(job) {
  const warned = job.status === "successful" && job.warnings.length > 0;
  const text = warned ? `Done, ${counted(job.warnings.length, "warning")}` : STATUSES[job.status];
  return html("span", { class: `status ${warned ? "warned" : job.status}` }, text);
}

/** `tone` is "good", "remark", "warning" or "error". The title says it too, for those who see no colour. */
export function notice(tone, title, text) {
  const parts = text.split(/`([^`]+)`/).map((part, k) => (k % 2 ? html("code", {}, part) : part));
  return html("p", { class: `notice ${tone}` }, html("strong", {}, `${title} `), parts);
}

export function warningNotice({ code, message }) {
  return notice("warning", `Warning: ${words(code)}.`, message);
}

export function errorNotice(text) {
  return notice("error", "Error.", text);
}

export function facts(entries) {
  const pairs = entries.map(([name, value]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value)),
  );
  return html("dl", { class: "facts" }, pairs);
}

/** The first cell of each row names it. `heads` may be null. */
export function table(heads, rows) {
  const row = ([name, ...cells]) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, name),
      cells.map((cell) => html("td", {}, cell)),
    );
  const head = heads?.map((text) => html("th", { scope: "col" }, text));
  return html(
    "table",
    {},
    head && html("thead", {}, html("tr", {}, head)),
    html("tbody", {}, rows.map(row)),
  );
}

export function button(text, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, text);
}

export function placeholder(text) {
  return html("p", { class: "placeholder" }, text);
}

/** A range from 0 whose reading is `describe(position)`. */
export function slider(label, describe, onMove) {
  const input = html("input", { type: "range", min: 0, "aria-label": label });
  const output = html("output", { "aria-live": "off" });
  function read() {
    output.textContent = describe(input.valueAsNumber);
    input.setAttribute("aria-valuetext", output.textContent);
  }
  input.addEventListener("input", () => {
    read();
    onMove(input.valueAsNumber);
  });
  return {
    node: html("div", { class: "slider" }, label, input, output),
    set(position, last) {
      input.max = last;
      input.value = position;
      read();
    },
  };
}

export function card(title, content) {
  return html("section", { class: "card", "aria-label": title }, html("h2", {}, title), content);
}

export function retitle(section, title) {
  section.ariaLabel = section.querySelector("h2").textContent = title;
}
