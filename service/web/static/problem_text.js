// Telling a problem document from a measurement, in any encoding that the service takes.

/** The text of a problem document, or null for any other file. It goes by content, not by name. */
export async function problemText(file) {
  const start = new Uint8Array(await file.slice(0, 4).arrayBuffer());
  const read = async (blob) => decode(await blob.arrayBuffer(), start);
  if (!(await read(file.slice(0, 256))).trimStart().startsWith("{")) return null;
  const text = await read(file);
  const isRecord = /"(t|flux|frequency|real)"\s*:/.test(text) && !/"domain"\s*:/.test(text);
  return isRecord ? null : text;
}

/** A document starts with a byte-order mark or an ASCII sign, whose zeros give the encoding away. */
function decode(buffer, [first, second, third, fourth]) {
  const isBigEndian = first === 0xfe || first === 0;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    const view = new DataView(buffer); // TextDecoder has no UTF-32
    const sign = (_, k) =>
      String.fromCodePoint(Math.min(view.getUint32(4 * k, !isBigEndian), 0x10ffff));
    return Array.from({ length: buffer.byteLength >> 2 }, sign)
      .join("")
      .replace(/^\ufeff/, "");
  }
  const encoding = isBigEndian ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  const text = new TextDecoder(encoding).decode(buffer);
  const isLegacy = encoding === "utf-8" && text.includes("\ufffd");
  return isLegacy ? new TextDecoder("windows-1252").decode(buffer) : text;
}
