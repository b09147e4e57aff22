// The place beside a control where its help, errors and warnings go.

import { html, replace } from "../dom.js";
import { errorNotice, warningNotice } from "../widgets.js";

let slots = 0;

/** `controls()` gives the inputs that the messages describe. */
export function messageSlot(controls) {
  const node = html("div", { class: "notices", id: `messages-${slots++}` });
  const unfold = () => node.closest("details")?.setAttribute("open", "");
  const help = html("p", { class: "hint", id: `${node.id}-help` });
  function explain(text = "") {
    help.textContent = text;
    node.before(help);
    show([]);
  }
  function show(errors, warnings = []) {
    replace(node, errors.map(errorNotice), warnings.map(warningNotice));
    for (const control of controls()) {
      control.setAttribute("aria-describedby", `${node.id} ${help.id}`);
      control.ariaInvalid = errors.length ? "true" : null;
    }
    if (node.hasChildNodes()) unfold();
  }
  return { node, show, explain, unfold };
}
