// From what is typed to the values of a problem document, and back.

import { spacedJson } from "../format.js";

/** What was typed, as a value of the document. Text that fits nothing goes to the service's checks. */
export function parse(text, kind) {
  const typed = text.trim().replaceAll("−", "-");
  if (typed === "") return undefined;
  if (kind === "text") return text.trim();
  const column = kind === "signal" && text.trim().match(/^column\s+(.+)/i)?.[1];
  if (column) return { column: asColumn(column) };
  if (kind === "points") {
    const value = fromJson(typed) ?? fromJson(`[${typed}]`);
    if (value?.constructor === Object) return value; // a ring or a line
    return value === undefined
      ? typed
      : [value].flat().map((point) => (Array.isArray(point) ? point : [point]));
  }
  if (kind === "names") {
    // A name in quotes may hold commas.
    const names = text.match(/\s*"(?:[^"\\]|\\.)*"\s*(?=,|$)|[^,]+/g) ?? [];
    const trimmed = names.map((name) => name.trim()).filter(Boolean);
    return fromJson(text) ?? trimmed.map((name) => fromJson(name) ?? name);
  }
  if (kind === "list") return fromJson(typed) ?? fromJson(`[${typed}]`) ?? typed;
  return Number.isFinite(Number(typed)) ? Number(typed) : (fromJson(typed) ?? typed);
}

export function asText(value, kind) {
  if (value == null) return "";
  if (typeof value === "number" && value >= 1e6) return value.toExponential().replace("e+", "e");
  if (Object.keys(value).join() === "column") {
    const isPlain = asColumn(String(value.column).trim()) === value.column;
    return `column ${isPlain ? value.column : spacedJson(value.column)}`;
  }
  return typeof value === "string" && kind !== "names" ? value : spacedJson(value);
}

export function valueAt(problem, path) {
  return path.split("/").reduce((part, key) => part?.[key], problem);
}

/** Sets a key, or removes it for undefined, along with a parent that this leaves empty. */
export function setAt(problem, path, value) {
  const [key, inner] = path.split("/");
  if (inner) {
    const parent = problem[key]?.constructor === Object ? problem[key] : {};
    setAt(parent, inner, value);
    setAt(problem, key, Object.keys(parent).length ? parent : undefined);
  } else if (value === undefined) delete problem[key];
  else problem[key] = value;
}

/** Digits count the columns, unless they are in quotes. */
function asColumn(text) {
  if (/^\d+$/.test(text)) return Number(text);
  return text.startsWith('"') ? (fromJson(text) ?? text) : text;
}

function fromJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
