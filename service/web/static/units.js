// The user's units, from a problem's `units`. The saved plots follow the same rules.

/** Of "length", "time", an unknown or a fitted term. Empty if the problem does not say. */
export function unitOf(problem, quantity) {
  const { length, time } = problem?.units ?? {};
  const rate = time && `1/${time}`;
  const units = {
    length,
    time,
    delay: time,
    viscosity: time,
    damping: rate,
    resistance: rate,
    skin_loss: time && `1/√${time}`,
    wall_loss: time && `1/√${time}`,
    dispersion: time && `${time}²`,
    bandwidth: time === "s" ? "Hz" : rate,
    drift: time && `per ${time}`,
    potential: time && `1/${time}²`,
    wave_speed: length && time && `${length}/${time}`,
    section: length && problem.section != null && `${length}²`, // else it is a ratio to 1
  };
  return units[quantity] || "";
}

/** Such as "x (m)". */
export function withUnit(name, problem, quantity) {
  const unit = unitOf(problem, quantity);
  return unit ? `${name} (${unit})` : name;
}
