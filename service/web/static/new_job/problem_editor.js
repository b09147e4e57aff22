// The problem document, edited through fields or as JSON. Keys without a field are kept.

import { html } from "../dom.js";
import { domainField } from "./domain_field.js";
import { FIELD_GROUPS, MAIN_FIELDS, asText, parse, setAt, valueAt } from "./fields.js";
import { messageSlot } from "./slot.js";

export function problemEditor(onChange) {
  let problem = { domain: [[0, 1]] };
  let syntaxError = null;
  const fields = [domainField((domain) => edit("domain", domain))];
  const source = html("textarea", {
    rows: 12,
    spellcheck: "false",
    "aria-label": "Problem as JSON",
    oninput: editSource,
  });
  const sourceSlot = messageSlot(() => [source]);

  function edit(path, value) {
    setAt(problem, path, value);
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
    for (const field of fields) field.fill(valueAt(problem, field.path));
  }

  function addField(spec) {
    const { path, label, example, kind, wide, choices } = spec;
    const shared = { id: `field-${path}`, oninput: () => edit(path, parse(control.value, kind)) };
    const control = choices
      ? html(
          "select",
          shared,
          choices.map((choice) => html("option", {}, choice)),
        )
      : html("input", {
          ...shared,
          class: kind,
          placeholder: example,
          autocomplete: "off",
          autocapitalize: "off",
          spellcheck: "false",
        });
    const slot = messageSlot(() => [control]);
    fields.push({
      ...spec,
      slot,
      fill: (value) => (control.value = asText(value ?? choices?.[0])),
    });
    return html(
      "div",
      { class: wide ? "field wide" : "field" },
      html("label", { for: shared.id }, label),
      control,
      slot.node,
    );
  }

  /** Puts each message beside its field, and gives back the warnings that belong to none. */
  function showMessages(faults, warnings) {
    const owner = ({ pointer }) =>
      fields.find(({ path }) => `${pointer}/`.startsWith(`/problem/${path}/`));
    for (const field of fields) {
      const own = faults.filter((fault) => owner(fault) === field).map((fault) => fault.detail);
      field.slot.show(
        own,
        warnings.filter(({ code }) => code === field.warning),
      );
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
    html("div", { class: "fields" }, fields[0].node, MAIN_FIELDS.map(addField)),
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
    },
  };
}
