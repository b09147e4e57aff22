"""A strong potential in a disc, with sensors on three quarters of its rim."""

import numpy as np

from benchmarks.paper.drawing import panels, title
from benchmarks.starts import FirstLevel
from carleman_engine import Problem, simulate
from carleman_engine.carleman.iteration import iterate
from carleman_engine.carleman.plan import plan_start

AMPLITUDES, DRAWN = (10, 30, 100, 300), 300
DURATION = 1.6
_ANGLES = np.linspace(0, 1.5 * np.pi, 72)
SENSORS = 0.5 + 0.5 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
DRUM = Problem(
    domain=[[0, 1], [0, 1]],
    inside="(x-0.5)^2 + (y-0.5)^2 < 0.25",
    initial_displacement="2 + 0.3*(1 - 4*(x-0.5)^2 - 4*(y-0.5)^2)^3",
    sensors=SENSORS.tolist(),
)


def recoveries(amplitude, cells=401):
    """The level that they share, and each one's potential by its name."""
    truth = f"{amplitude}*(1 - 4*(x-0.5)^2 - 4*(y-0.5)^2)*(0.4 + 1.2*x*(1.5 - y))"
    level = FirstLevel(DRUM, simulate(DRUM, truth, DURATION, cells=cells), truth)
    with np.errstate(all="ignore"):
        outcome = iterate(level.experiment, plan_start(level.experiment), level.reporter)
    start = level.carried(outcome.potential, outcome.grid)
    return level, {
        "Least squares from zero": level.from_field(level.reference),
        "Carleman start": start,
        "Least squares from it": level.from_field(start),
    }


def strong_disc():
    rows = []
    for amplitude in AMPLITUDES:
        level, found = recoveries(amplitude)
        if amplitude == DRAWN:
            figure = _draw(level, found)
        found["From a growing window"] = level.from_growing_window()
        rows.append({"Amplitude": amplitude} | {name: level.error(q) for name, q in found.items()})
    return figure, rows


def _draw(level, found):
    figure, row = panels(4, sharex=True, sharey=True)
    reach = np.abs(level.truth[level.mask]).max()
    for panel, (name, values) in zip(row, ({"Exact": level.truth} | found).items(), strict=True):
        shown = np.where(level.mask, values, np.nan).T
        image = panel.pcolormesh(*level.grid.axes, shown, cmap="RdBu_r", vmin=-reach, vmax=reach)
        panel.plot(*SENSORS.T, ".", color="black", markersize=2)
        panel.set_aspect("equal")
        title(panel, name)
    figure.colorbar(image, ax=row, shrink=0.8).ax.tick_params(labelsize=8)
    return figure
