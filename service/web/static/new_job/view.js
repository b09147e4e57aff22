// The form for a new job. The service checks it as it is filled in.

import { ApiError, postInput } from "../api.js";
import { recordChart } from "../charts/record.js";
import { html, replace } from "../dom.js";
import { bytes, counted } from "../format.js";
import { card, errorNotice, notice, placeholder } from "../widgets.js";
import { examplePicker } from "./examples.js";
import { fileDrop, problemText } from "./file_drop.js";
import { problemEditor } from "./problem_editor.js";

const TYPING_PAUSE = 400;
const NO_RECORD = "The record shows here once it is read.";

export function newJobView() {
  let file = null;
  let idempotencyKey = null; // kept until the input changes, so that a retry makes no second job
  let checking = new AbortController();
  let timer;

  const editor = problemEditor(changed);
  const drop = fileDrop((files) => load(files).catch(showFailure));
  const examples = examplePicker(load, showFailure);
  const preview = html("div", {}, placeholder(NO_RECORD));
  const verdict = html("div", { class: "notices", role: "status" });
  const start = html("button", { class: "primary large" }, "Reconstruct");
  const form = html(
    "form",
    { class: "stack", onsubmit },
    html(
      "div",
      { class: "tight" },
      html("h1", {}, "New reconstruction"),
      html("p", { class: "hint" }, "Pick an example, or bring your own record."),
    ),
    examples.node,
    html(
      "div",
      { class: "pair" },
      html(
        "div",
        { class: "stack" },
        card("Measurement", drop.nodes),
        card("Problem", editor.nodes),
      ),
      html("div", { class: "sticky" }, card("Record", [preview, verdict, start])),
    ),
  );

  async function load(files) {
    const texts = await Promise.all(files.map(problemText));
    const measurements = files.filter((_, k) => texts[k] === null);
    if (measurements.length > 1)
      throw new Error("A job takes one measurement. For many, use `carleman submit`.");
    const text = texts.find(Boolean);
    if (text) editor.load(text);
    if (measurements.length) {
      // A copy, since the browser refuses to send a file that was saved again after it was chosen.
      file = new File([await measurements[0].arrayBuffer()], measurements[0].name);
      drop.show(file);
      examples.unmark();
      replace(preview, placeholder(NO_RECORD));
    }
    changed();
  }

  function changed() {
    idempotencyKey = null;
    stopChecking();
    if (!file && !editor.read().syntaxError) return showMessages([], []);
    replace(verdict, html("p", { class: "hint" }, "Checking…"));
    timer = setTimeout(check, TYPING_PAUSE);
  }

  function stopChecking() {
    clearTimeout(timer);
    checking.abort();
    checking = new AbortController();
  }

  function send(path, options) {
    const { problem, syntaxError } = editor.read();
    if (syntaxError) throw new ApiError(422, "", [{ pointer: "/problem", detail: syntaxError }]);
    if (!file)
      throw new ApiError(422, "", [
        { pointer: "/measurement", detail: "Choose a measurement file, or pick an example." },
      ]);
    return postInput(path, problem, file, options);
  }

  async function check() {
    const { signal } = checking;
    try {
      const {
        record,
        warnings,
        settings,
        memory_bytes: memory,
      } = await send("v1/checks", { signal });
      replace(preview, recordChart(record));
      showMessages([], warnings);
      const plan = `The run uses up to ${[settings.cells].flat().join(" × ")} cells and about ${bytes(memory)} of memory.`;
      if (warnings.length)
        replace(
          verdict,
          notice("warning", `Ready, with ${counted(warnings.length, "warning")}.`, plan),
        );
      else replace(verdict, notice("good", "Ready.", plan));
    } catch (error) {
      if (signal.aborted) return;
      showFailure(error);
      if (file && error.status === 422 && !preview.querySelector("figure")) showAsRead(signal);
    }
  }

  /** It helps to see the file while its problem is filled in. The check has named any fault. */
  async function showAsRead(signal) {
    const record = await postInput("v1/previews", null, file, { signal }).catch(() => null);
    if (record) replace(preview, recordChart(record));
  }

  async function onsubmit(event) {
    event.preventDefault();
    stopChecking();
    idempotencyKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
    start.disabled = true;
    try {
      const job = await send("v1/jobs", { headers: { "Idempotency-Key": idempotencyKey } });
      idempotencyKey = null;
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      showFailure(error);
      form.querySelector('[aria-invalid="true"]')?.focus();
    } finally {
      start.disabled = false;
    }
  }

  function showMessages(faults, warnings) {
    const ofProblem = (fault) => fault.pointer.startsWith("/problem");
    const others = editor.showMessages(faults.filter(ofProblem), warnings);
    drop.slot.show(
      faults.filter((fault) => !ofProblem(fault)).map((fault) => fault.detail),
      others,
    );
    for (const fault of faults) editor.reveal(fault.detail);
    replace(verdict);
  }

  function showFailure({ message, faults = [] }) {
    showMessages(faults, []);
    replace(
      verdict,
      faults.length
        ? notice("error", "Not ready.", `The form shows ${counted(faults.length, "error")}.`)
        : errorNotice(message),
    );
  }

  function show(signal) {
    document.title = "carleman";
    drop.catchDrops(signal);
    changed();
    return form;
  }

  return { show, load };
}
