// The form for a new job. The service checks it as it is filled in.

import { ApiError, postInput } from "../api.js";
import { html, replace } from "../dom.js";
import { bytes, counted } from "../format.js";
import { problemText } from "../problem_text.js";
import { card, errorNotice, notice } from "../widgets.js";
import { backgroundPicker } from "./background_picker.js";
import { Draft } from "./draft.js";
import { examplePicker } from "./examples.js";
import { experimentBar } from "./experiment_bar.js";
import { fileDrop, heldCopies } from "./file_drop.js";
import { filePreview } from "./file_preview.js";
import { kindPicker } from "./kind_picker.js";
import { KINDS, kindOf } from "./kinds.js";
import { problemEditor } from "./problem_editor.js";

const TYPING_PAUSE = 400;

export function newJobView() {
  let kind;
  let idempotencyKey = null; // kept until the input changes, so that a retry makes no second job
  let checking = new AbortController();
  let timer;
  let isBareFile = false; // a file came without a problem, and is not read yet
  const draft = new Draft();
  const setAside = {}; // the problem of each kind that was left, so that nothing typed is lost

  const kinds = kindPicker(pickKind);
  const editor = problemEditor(draft, changed, (problem) => showProblem(problem, kindOf(problem)));
  const drop = fileDrop((files) => load(files).catch(showFailure));
  const experiments = experimentBar(draft, refill, (files) => add(files).catch(showFailure));
  const background = backgroundPicker(draft, changed, showFailure);
  const examples = examplePicker(load, showFailure);
  const preview = filePreview(draft, editor.reading, (path, value) => {
    editor.set(path, value);
    changed();
  });
  const verdict = html("div", { class: "notices", role: "status" });
  const start = html("button", { class: "primary large" }, "Reconstruct");
  const form = html(
    "form",
    { class: "stack", onsubmit },
    html("h1", {}, "New reconstruction"),
    kinds.node,
    examples.node,
    html(
      "div",
      { class: "pair" },
      html(
        "div",
        { class: "stack" },
        card("Measurement", [drop.nodes, background.node, experiments.node]),
        card("Problem", editor.nodes),
      ),
      html("div", { class: "sticky" }, card("Record", [preview.nodes, verdict, start])),
    ),
  );

  function showProblem(problem, newKind) {
    if (newKind !== kind) setAside[kind] = draft.problem;
    kind = newKind;
    draft.load(problem);
    kinds.mark(kind);
    editor.refill(kind);
    experiments.refill();
  }

  function pickKind(newKind) {
    if (examples.unmark()) draft.files = []; // an example's record is of no other body
    // Other is the same problem in the equation's terms.
    const kept = newKind === "other" ? draft.problem : setAside[newKind];
    showProblem(structuredClone(kept ?? KINDS[newKind].start), newKind);
    isBareFile = true;
    changed();
  }

  async function load(files, backgrounds = []) {
    const texts = await Promise.all(files.map(problemText));
    const measurements = await heldCopies(files.filter((_, k) => texts[k] === null));
    const text = texts.find(Boolean);
    if (measurements.length) examples.unmark();
    if (text && measurements.length)
      Object.assign(draft, { files: measurements, backgrounds, chosen: 0 });
    else if (measurements.length) draft.replaceFiles(measurements);
    if (text) editor.load(text);
    isBareFile = !text;
    refill();
  }

  async function add(files) {
    draft.addExperiments(await heldCopies(files));
    refill();
  }

  function refill() {
    editor.refill();
    experiments.refill();
    changed();
  }

  function changed() {
    idempotencyKey = null;
    stopChecking();
    drop.show(draft.files[draft.chosen]);
    preview.draw();
    if (!draft.files[draft.chosen]) draft.over = null;
    background.refill();
    editor.hideUnused();
    if (!draft.files.length && !editor.syntaxError()) return showMessages([], []);
    replace(verdict, html("p", { class: "hint" }, "Checking…"));
    timer = setTimeout(check, TYPING_PAUSE);
  }

  function stopChecking() {
    clearTimeout(timer);
    checking.abort();
    checking = new AbortController();
  }

  /** The kinds that take both an echo and a sweep follow the file. */
  async function readFile(signal) {
    const description = await preview.read(signal);
    if (signal.aborted || !description) return;
    draft.over = description.over;
    background.refill();
    const [inTime, given] = [KINDS[kind].start.measured, draft.own.measured];
    if (isBareFile && inTime && (given ?? inTime) === inTime && !editor.syntaxError())
      editor.set("measured", draft.over === "time" ? inTime : undefined);
    isBareFile = false;
    editor.hideUnused();
  }

  async function send(path, signal, options) {
    await readFile(signal);
    const { backgrounds } = draft;
    const refuse = (pointer, detail) => new ApiError(422, "", [{ pointer, detail }]);
    if (editor.syntaxError()) throw refuse("/problem", editor.syntaxError());
    const missing = Array.from({ length: draft.count }).findIndex((_, k) => !draft.files[k]);
    if (missing >= 0)
      throw refuse(`/measurement/${missing}`, "Choose a measurement file, or pick an example.");
    return postInput(path, draft.problem, draft.files, { ...options, backgrounds });
  }

  async function check() {
    const { signal } = checking;
    try {
      const report = await send("v1/checks", signal, { signal });
      preview.draw([report.record, ...report.further_records][draft.chosen]);
      showMessages([], report.warnings);
      replace(verdict, readiness(report));
    } catch (error) {
      if (!signal.aborted) showFailure(error);
    }
  }

  async function onsubmit(event) {
    event.preventDefault();
    stopChecking();
    idempotencyKey ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
    start.disabled = true;
    try {
      const headers = { "Idempotency-Key": idempotencyKey };
      const job = await send("v1/jobs", checking.signal, { headers });
      idempotencyKey = null;
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      showFailure(error);
      form.querySelector('[aria-invalid="true"]')?.focus();
    } finally {
      start.disabled = false;
    }
  }

  function showMessages(allFaults, warnings) {
    const faults = allFaults.map((fault) => draft.asShown(fault));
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

  pickKind("string");
  return { show, load };
}

function readiness({ warnings, settings, memory_bytes: memory }) {
  const cells = [settings.cells].flat().join(" × ");
  const plan = `The run uses up to ${cells} cells and about ${bytes(memory)} of memory.`;
  return warnings.length
    ? notice("warning", `Ready, with ${counted(warnings.length, "warning")}.`, plan)
    : notice("good", "Ready.", plan);
}
