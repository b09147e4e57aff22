// The problem document, edited through fields or as JSON. Keys without a field are kept.

import { html } from "../dom.js";
import { FIELD_GROUPS, MAIN_FIELDS } from "./fields.js";
import { plainField } from "./plain_field.js";
import { messageSlot } from "./slot.js";
import { setAt, valueAt } from "./values.js";

export function problemEditor(onChange) {
  let problem = { domain: [[0, 1]] };
  let syntaxError = null;
  const fields = [];
  const source = html("textarea", {
    rows: 12,
    spellcheck: "false",
    "aria-label": "Problem as JSON",
    oninput: editSource,
  });
  const sourceSlot = messageSlot(() => [source]);

  const valueOf = ({ path, read }) => (read ? read(problem) : valueAt(problem, path));

  function edit({ path, write }, value) {
    if (write) write(problem, value);
    else setAt(problem, path, value);
    hideUnused();
    fillSource();
    onChange();
  }

  function editSource() {
    try {
      const typed = JSON.parse(source.value);
      if (typed?.constructor !== Object) throw new Error("It must be an object, in braces.");
      [problem, syntaxError] = [typed, null];
      fillFields();
    } catch (error) {
      syntaxError = `This is not a problem document. ${error.message}`;
    }
    onChange();
  }

  function fillSource() {
    const lines = Object.entries(problem).map(
      ([key, value]) => `  ${JSON.stringify(key)}: ${JSON.stringify(value)}`,
    );
    [source.value, syntaxError] = [`{\n${lines.join(",\n")}\n}`, null];
  }

  function fillFields() {
    for (const field of fields) field.fill(valueOf(field));
    hideUnused();
  }

  function hideUnused() {
    for (const field of fields) {
      const isUsed = valueOf(field) != null || field.node.contains(document.activeElement);
      field.node.hidden = field.applies?.(problem) === false && !isUsed;
    }
  }

  function addField(spec) {
    const field = (spec.build ?? plainField)((value) => edit(spec, value), spec);
    fields.push({ ...spec, ...field });
    return field.node;
  }

  /** Puts each message beside its field, and gives back the warnings that belong to none. */
  function showMessages(faults, warnings) {
    // A fault of a whole key, such as `range`, goes to the first of its fields.
    const owner = ({ pointer }) =>
      fields.find(({ path }) => `${pointer}/`.startsWith(`/problem/${path}/`)) ??
      fields.find(({ path }) => pointer === `/problem/${path.split("/")[0]}`);
    for (const field of fields) {
      const own = faults.filter((fault) => owner(fault) === field).map((fault) => fault.detail);
      field.slot.show(
        own,
        warnings.filter(({ code }) => code === field.warning),
      );
      if (field.slot.node.hasChildNodes()) field.node.hidden = false;
    }
    const key = ({ pointer }) => pointer.replace(/^\/problem\/?/, "");
    sourceSlot.show(
      faults
        .filter((fault) => !owner(fault))
        .map((fault) => [key(fault), fault.detail].filter(Boolean).join(": ")),
    );
    return warnings.filter(({ code }) => !fields.some((field) => field.warning === code));
  }

  /** Unfolds each field that the text names, as in "set flux_scale to -1". */
  function reveal(text) {
    const words = text.split(/\W+/);
    for (const { path, slot } of fields) {
      if (path.includes("_") && words.includes(path.split("/").at(-1))) slot.unfold();
    }
  }

  const folded = (title, content) => html("details", {}, html("summary", {}, title), content);
  const nodes = [
    html("div", { class: "fields" }, MAIN_FIELDS.map(addField)),
    Object.entries(FIELD_GROUPS).map(([title, specs]) =>
      folded(title, html("div", { class: "fields" }, specs.map(addField))),
    ),
    folded("The whole problem as JSON", html("div", { class: "field" }, source, sourceSlot.node)),
  ];
  fillFields();
  fillSource();

  return {
    nodes,
    showMessages,
    reveal,
    read: () => ({ problem, syntaxError }),
    load(text) {
      source.value = text;
      editSource();
      for (const field of fields) if (valueOf(field) != null) field.slot.unfold();
    },
  };
}
