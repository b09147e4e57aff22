// From values to pixels, with round tick marks.

import { number } from "../format.js";

/** The least and greatest of nested lists, but for nulls. Math.min would overflow the stack. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values.flat(Infinity)) {
    if (value === null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 1];
}

/** The entries of nested lists that are flagged in `resolved`; all of them if that leaves none. */
export function whereResolved(values, resolved) {
  const [entries, flags] = [values.flat(Infinity), resolved?.flat(Infinity)];
  return flags?.includes(true) ? entries.filter((_, k) => flags[k]) : entries;
}

/** With `margin` of its length added at both ends, and never of length zero. */
export function widened([low, high], margin) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const room = high - low > 1e-12 * size ? (high - low) * margin : size / 10 || 1;
  return [low - room, high + room];
}

export function linearScale([low, high], [start, end], { spacing = 70, whole = false } = {}) {
  const rough = (high - low) / Math.max(2, Math.abs(end - start) / spacing);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const round = decade * [1, 2, 5, 10].find((factor) => factor * decade >= 0.8 * rough);
  const step = whole ? Math.max(1, round) : round;
  const ticks = [];
  for (let k = Math.ceil(low / step - 1e-9); k <= high / step + 1e-9; k++) ticks.push(k * step);
  return {
    at: (value) => start + ((value - low) / (high - low)) * (end - start),
    valueAt: (pixel) => low + ((pixel - start) / (end - start)) * (high - low),
    ticks: ticks.map((value) => ({ value, text: number(value, 12, Math.max(-low, high)) })),
  };
}

export function logScale([low, high], range) {
  const first = Math.floor(Math.log10(low));
  const last = Math.max(Math.ceil(Math.log10(high)), first + 1);
  const powers = linearScale([first, last], range, { spacing: 36, whole: true });
  return {
    at: (value) => powers.at(Math.max(Math.log10(value), first)),
    ticks: powers.ticks.map(({ value }) => ({
      value: 10 ** value,
      text: number(10 ** value, 1, low),
    })),
  };
}

export function nearestIndex(values, target) {
  const distance = (index) => Math.abs(values[index] - target);
  return values.reduce((best, _, index) => (distance(index) < distance(best) ? index : best), 0);
}

/** Where the stretch that each node stands for begins and ends. */
export function cellEdges(nodes) {
  return [nodes[0], ...nodes.slice(1).map((node, k) => (node + nodes[k]) / 2), nodes.at(-1)];
}

/** The [first, past the last] positions of each run of false. */
export function gaps(flags) {
  const runs = [];
  flags.forEach((flag, index) => {
    if (flag) return;
    if (runs.at(-1)?.[1] === index) runs.at(-1)[1] += 1;
    else runs.push([index, index + 1]);
  });
  return runs;
}
