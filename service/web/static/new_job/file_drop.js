// Choosing or dropping files: a measurement, a problem document, or both at once.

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
    onFiles([...input.files]);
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
          : "CSV, text, .xlsx, Touchstone, .npz or .mat. A problem.json fills in the form.",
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
          if (type === "drop") onFiles([...event.dataTransfer.files]);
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

/** The text of a problem document, or null for any other file. It goes by content, not by name. */
export async function problemText(file) {
  const start = new Uint8Array(await file.slice(0, 2).arrayBuffer());
  const bigEndian = start[0] === 0xfe || start[0] === 0;
  const decoder = new TextDecoder(
    start[0] === 0xff || start[1] === 0 ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8",
  );
  const read = async (blob) => decoder.decode(await blob.arrayBuffer());
  if (!(await read(file.slice(0, 256))).trimStart().startsWith("{")) return null;
  const text = await read(file);
  const isRecord = /"(t|flux|frequency|real)"\s*:/.test(text) && !/"domain"\s*:/.test(text);
  return isRecord ? null : text;
}
