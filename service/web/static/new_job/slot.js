// The place beside a control where its errors and warnings go.

import { html, replace } from "../dom.js";
import { errorNotice, warningNotice } from "../widgets.js";

let slots = 0;

/** `controls()` gives the inputs that the messages describe. */
export function messageSlot(controls) {
  const node = html("div", { class: "notices", id: `messages-${slots++}` });
  const unfold = () => node.closest("details")?.setAttribute("open", "");
  function show(errors, warnings = []) {
    replace(node, errors.map(errorNotice), warnings.map(warningNotice));
    for (const control of controls()) {
      control.setAttribute("aria-describedby", node.id);
      control.ariaInvalid = errors.length ? "true" : null;
    }
    if (node.hasChildNodes()) unfold();
  }
  return { node, show, unfold };
}
