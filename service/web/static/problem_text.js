// Telling a problem document from a measurement, in any encoding that the service takes.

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
