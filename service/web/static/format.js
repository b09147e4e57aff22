// Numbers, times and states as people read them.

/** Numbers that share a `size`, such as the ticks of one axis, are written in the same notation. */
export function number(value, digits = 4, size = Math.abs(value)) {
  if (value == null) return "–";
  const plain = value === 0 || (size >= 1e-3 && size < 1e6);
  const rounded = Number(value.toPrecision(digits));
  return (plain ? String(rounded) : rounded.toExponential().replace("e+", "e")).replaceAll(
    "-",
    "−",
  );
}

export function bytes(count) {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(count, 1)) / 3));
  return `${number(count / 1000 ** power, 3)} ${["bytes", "kB", "MB", "GB"][power]}`;
}

export function duration(seconds) {
  if (seconds < 100) return `${number(seconds, 2)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${number(seconds / 3600, 2)} h`;
}

export function moment(timestamp) {
  const date = new Date(timestamp);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: today ? undefined : "medium", timeStyle: "short" });
}

export function counted(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function jobName(job) {
  return job.name || `Job ${job.id.slice(0, 8)}`;
}

export const PHASES = {
  preparing: "preparing",
  carleman: "Carleman",
  least_squares: "least squares",
  band: "error band",
};

export const SYMBOLS = {
  potential: "Q",
  wave_speed: "c",
  section: "A",
  impedance: "Z",
  damping: "γ",
};

export function words(key) {
  return key.replaceAll("_", " ");
}

export function capitalised(key) {
  return words(key).replace(/^./, (letter) => letter.toUpperCase());
}

export function pointName(point) {
  return point.map((value, axis) => `${"xyz"[axis]} = ${number(value, 3)}`).join(", ");
}

/** JSON on one line, with a space after each comma and colon that is not within a name. */
export function spacedJson(value) {
  const json = JSON.stringify(value);
  return json.replace(/("(?:[^"\\]|\\.)*")|[,:]/g, (sign, name) => name ?? `${sign} `);
}

/** A sampled field would fill the page. */
export function shortened(text) {
  return text.length > 200 ? `${text.slice(0, 200)}…` : text;
}
