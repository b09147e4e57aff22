// Arithmetic on fields, which are nested lists with null outside the body.

/** `work` gets the values of all fields at one node. A null among them gives null. */
export function atEachNode(work, ...fields) {
  if (!Array.isArray(fields[0])) return fields.includes(null) ? null : work(...fields);
  return fields[0].map((_, k) => atEachNode(work, ...fields.map((field) => field[k])));
}

/** Interpolates linearly along each axis. Beyond the old axes, it is null. */
export function resample(values, [from, ...furtherFrom], [to, ...furtherTo]) {
  if (!from) return values;
  const parts = values.map((part) => resample(part, furtherFrom, furtherTo));
  const rounding = 1e-9 * (from.at(-1) - from[0]);
  let k = 0;
  return to.map((place) => {
    while (k < from.length - 1 && from[k + 1] <= place + rounding) k++;
    if (Math.abs(place - from[k]) <= rounding) return parts[k];
    if (place < from[0] || place > from.at(-1)) return atEachNode(() => null, parts[0]);
    const share = (place - from[k]) / (from[k + 1] - from[k]);
    return between(parts[k], parts[k + 1], share);
  });
}

/** Beside the body's edge, the nearer node stands alone. */
function between(low, high, share) {
  if (Array.isArray(low)) return low.map((part, k) => between(part, high[k], share));
  if (low === null || high === null) return share < 0.5 ? low : high;
  return low + share * (high - low);
}
