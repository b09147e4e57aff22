// The misfit of each iterate, marked by its phase.

import { lineChart } from "../charts/lines.js";
import { PHASES } from "../format.js";

export function convergenceChart(history) {
  const phases = ["carleman", "least_squares"].filter((phase) =>
    history.some((entry) => entry.phase === phase),
  );
  const marks = phases.map((phase) => ({
    y: history.map((entry) => (entry.phase === phase ? entry.misfit : null)),
    kind: phase,
    label: PHASES[phase],
    dots: true,
  }));
  return lineChart({
    x: history.map((entry) => entry.index),
    series: [{ y: history.map((entry) => entry.misfit), kind: "trail" }, ...marks],
    logarithmic: true,
    counting: true,
    xName: "iteration",
    yName: "misfit",
    title: "Misfit of each iterate",
  });
}
