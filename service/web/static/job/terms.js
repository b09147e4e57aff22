// What was fitted beside the unknown, in the user's units.

import { html } from "../dom.js";
import { capitalised, number } from "../format.js";
import { unitOf } from "../units.js";
import { table } from "../widgets.js";

const MOST_LISTED = 4; // terms of one name beyond this count are given as a range
const MEANINGS = {
  gain: "The reading over the true signal",
  offset: "Added to the reading, in its unit",
  drift: "The offset's growth",
  delay: "Of the release on the record's clock",
  bandwidth: "The sensor's corner frequency",
  hum: "A steady tone's amplitude, in the reading's unit",
  slow_noise: "Its size, in the reading's unit",
  wave_speed: "In place of the stated one",
  damping: "γ: waves fade as exp(−γt/2)",
  resistance: "A line's R/L",
  skin_loss: "A conductor's loss, which grows as √f",
  wall_loss: "A duct's loss, which grows as √f",
  loss_tangent: "tan δ: a loss that grows as f",
  viscosity: "A relaxation time: a loss that grows as f²",
  dispersion: "The slowness grows by this times ω²",
};

export function termTable({ calibration, fit, further_fits: further = [] }, problem) {
  const sensors = Math.max(...[fit, ...further].map((record) => record.sensors.length));
  const counts = { experiment: 1 + further.length, sensor: sensors };
  const place = (term) =>
    Object.keys(counts)
      .filter((key) => counts[key] > 1 && term[key] != null)
      .map((key) => `, ${key} ${term[key] + 1}`)
      .join("");

  const rows = [...new Set(calibration.map((term) => term.name))].flatMap((name) => {
    const terms = calibration.filter((term) => term.name === name);
    const meaning = () => html("span", { class: "hint" }, MEANINGS[name]);
    const row = (of, text) => [
      capitalised(name) + of,
      `${text} ${unitOf(problem, name)}`,
      meaning(),
    ];
    if (terms.length <= MOST_LISTED) return terms.map((term) => row(place(term), termValue(term)));
    const values = terms.map((term) => term.value).sort((one, other) => one - other);
    return [row(`, ${terms.length} values`, `${number(values[0])} to ${number(values.at(-1))}`)];
  });
  return table(["Term", "Value ± one standard deviation", ""], rows);
}

/** With as many digits as its deviation gives meaning to. */
export function termValue({ value, deviation }) {
  if (!deviation) return number(value, 3);
  const digits = Math.floor(Math.log10(Math.abs(value) / deviation)) + 2;
  return `${number(value, Math.min(Math.max(digits, 2), 8))} ± ${number(deviation, 2, Math.max(Math.abs(value), deviation))}`;
}
