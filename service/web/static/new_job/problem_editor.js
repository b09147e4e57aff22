// The problem document, edited through fields or as JSON. Keys without a field are kept.

import { html, replace } from "../dom.js";
import { FIELD_GROUPS, NAME_FIELD, READING_FIELDS } from "./fields.js";
import { KINDS } from "./kinds.js";
import { plainField } from "./plain_field.js";
import { messageSlot } from "./slot.js";
import { setAt, valueAt } from "./values.js";

const SPECS = Object.assign({}, ...Object.values(FIELD_GROUPS));

/** `onSource(problem)` gets a document that was typed or loaded whole. */
export function problemEditor(draft, onChange, onSource) {
  let kind = null;
  let fields = [];
  let syntaxError = null;
  const [asked, reading] = [
    html("div", { class: "fields" }),
    html("div", { class: "fields three" }),
  ];
  const groups = html("div", { class: "tight spaced" });
  const source = html("textarea", {
    rows: 12,
    spellcheck: "false",
    "aria-label": "Problem as JSON",
    oninput: editSource,
  });
  const sourceSlot = messageSlot(() => [source]);

  const valueOf = ({ path, read }) => (read ? read(draft.own) : valueAt(draft.own, path));
  const folded = (title, content) => html("details", {}, html("summary", {}, title), content);

  function write({ path, write }, value) {
    draft.edit(path.split("/")[0], (part) =>
      write ? write(part, value, draft.own) : setAt(part, path, value),
    );
    fillSource();
  }

  function editSource() {
    try {
      const typed = JSON.parse(source.value);
      if (typed?.constructor !== Object) throw new Error("It must be an object, in braces.");
      syntaxError = null;
      onSource(typed);
    } catch (error) {
      syntaxError = `This is not a problem document. ${error.message}`;
    }
    onChange();
  }

  function fillSource() {
    const lines = Object.entries(draft.problem).map(
      ([key, value]) => `  ${JSON.stringify(key)}: ${JSON.stringify(value)}`,
    );
    [source.value, syntaxError] = [`{\n${lines.join(",\n")}\n}`, null];
  }

  function hideUnused() {
    for (const field of fields) {
      const isUsed = valueOf(field) != null || field.node.contains(document.activeElement);
      field.node.hidden = field.applies?.(draft.own, draft.over) === false && !isUsed;
    }
  }

  function addField([path, own]) {
    const spec = { path, ...own };
    function onInput(value) {
      write(spec, value);
      onChange();
    }
    const field = (spec.build ?? plainField)(onInput, spec);
    field.slot.explain(spec.help);
    fields.push({ ...spec, ...field });
    return field.node;
  }

  function arrange({ asks }) {
    fields = [];
    const front = Object.entries(asks).map(([path, own]) => [path, { ...SPECS[path], ...own }]);
    replace(asked, [...front, ["name", NAME_FIELD]].map(addField));
    replace(reading, Object.entries(READING_FIELDS).map(addField));
    replace(
      groups,
      Object.entries(FIELD_GROUPS).map(([title, specs]) => {
        const others = Object.entries(specs).filter(([path]) => !(path in asks));
        return folded(title, html("div", { class: "fields" }, others.map(addField)));
      }),
    );
  }

  /** Shows the draft. What is being typed as JSON stays as it is. */
  function refill(newKind = kind) {
    if (newKind !== kind) arrange(KINDS[(kind = newKind)]);
    for (const field of fields) field.fill(valueOf(field));
    hideUnused();
    if (!syntaxError && document.activeElement !== source) fillSource();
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

  return {
    nodes: [
      asked,
      groups,
      folded("The whole problem as JSON", html("div", { class: "field" }, source, sourceSlot.node)),
    ],
    reading,
    refill,
    hideUnused,
    showMessages,
    reveal,
    syntaxError: () => syntaxError,
    /** As if it were typed into its field. */
    set(path, value) {
      const field = fields.find((field) => field.path === path);
      write(field, value);
      field.fill(value);
    },
    load(text) {
      source.value = text;
      editSource();
      const isPreset = (field) => valueOf(field) === valueAt(KINDS[kind].start, field.path);
      for (const field of fields) {
        const isLabel = field.path.startsWith("units/");
        if (valueOf(field) != null && !isPreset(field) && !isLabel) field.slot.unfold();
      }
    },
  };
}
