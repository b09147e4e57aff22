"""How well a result explains the record, and how the iterates got there."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from carleman_engine.plots.style import BLUE, GREY, ORANGE, finish_lines, label
from carleman_engine.plots.subject import Subject
from carleman_engine.traces import FluxTraces

_PHASES = (("carleman", "Carleman", BLUE, "o"), ("least_squares", "least squares", ORANGE, "s"))


def draw_flux(panel: Axes, fit: FluxTraces) -> None:
    """Of several sensors, the one that is fitted worst: a plot should not flatter."""
    count = len(fit.sensors)
    worst = 0
    if fit.fitted is not None:
        worst = int(np.linalg.norm(fit.measured - fit.fitted, axis=0).argmax())
    panel.plot(
        fit.t, fit.measured[:, worst], color=GREY, linewidth=2.4, alpha=0.7, label="measured"
    )
    if fit.fitted is not None:
        panel.plot(fit.t, fit.fitted[:, worst], color=ORANGE, linewidth=1.2, label="fitted")
    place = ", ".join(f"{coordinate:.3g}" for coordinate in fit.sensors[worst])
    title = f"Flux at x = {place}" if fit.sensors.shape[1] == 1 else f"Flux at ({place})"
    label(
        panel, title if count == 1 else f"{title}, the worst fit of {count} compared", "t", "flux"
    )
    finish_lines(panel)


def draw_convergence(panel: Axes, result: Subject) -> None:
    index = np.array([entry["index"] for entry in result.history])
    misfit = np.array([entry["misfit"] for entry in result.history])
    phases = np.array([entry["phase"] for entry in result.history])
    panel.plot(index, misfit, color=GREY, linewidth=0.8)
    for phase, name, colour, marker in _PHASES:
        own = phases == phase
        if own.any():
            panel.plot(index[own], misfit[own], marker, color=colour, markersize=4, label=name)
    panel.axhline(result.misfit, color=GREY, linewidth=0.8, linestyle=":", label="result")
    if (misfit > 0).any():
        panel.set_yscale("log")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    label(panel, "Convergence", "iteration", "misfit")
    finish_lines(panel)
