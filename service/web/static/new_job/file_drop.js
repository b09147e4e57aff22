// Choosing or dropping files: measurements, a problem document, or both at once.

import { html, replace } from "../dom.js";
import { bytes } from "../format.js";
import { messageSlot } from "./slot.js";

export function fileDrop(onFiles) {
  const input = html("input", {
    type: "file",
    multiple: true,
    "aria-label": "Measurement file",
    onchange,
  });
  const text = html("div", { class: "tight" });
  const slot = messageSlot(() => [input]);

  function onchange() {
    onFiles(byName(input.files));
    input.value = ""; // or choosing the same file again, once mended, would do nothing
  }

  function show(file) {
    replace(
      text,
      html(
        "strong",
        {},
        file ? `${file.name}, ${bytes(file.size)}` : "Drop a measurement here, or choose one",
      ),
      html(
        "span",
        { class: "hint" },
        file
          ? "Drop or choose another to replace it."
          : "A table, Touchstone, CITIfile, MDIF, METAS .sdatcv, Campbell TDR, WAV, TDMS, .npz, " +
              ".mat and more. A problem.json fills in the form.",
      ),
    );
  }

  /** A file that misses the box would otherwise replace the page, and what was typed. */
  function catchDrops(signal) {
    const listen = (type, dragging) =>
      window.addEventListener(
        type,
        (event) => {
          if (!event.dataTransfer.types.includes("Files")) return;
          event.preventDefault();
          document.body.classList.toggle("dragging", dragging);
          if (type === "drop") onFiles(byName(event.dataTransfer.files));
        },
        { signal },
      );
    listen("dragover", true);
    listen("dragleave", false);
    listen("drop", false);
  }

  show(null);
  return {
    nodes: [html("div", { class: "drop" }, input, text), slot.node],
    slot,
    show,
    catchDrops,
  };
}

/** The order of the experiments must not depend on the order of the clicks. */
export function byName(files) {
  return [...files].sort((one, other) =>
    one.name.localeCompare(other.name, "en", { numeric: true }),
  );
}

/** The browser refuses to send a file that was saved again after it was chosen. */
export function heldCopies(files) {
  return Promise.all(files.map(async (file) => new File([await file.arrayBuffer()], file.name)));
}
