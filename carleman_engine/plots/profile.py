"""A 1D potential as a curve, with its band and the parts that the data leave open."""

import numpy as np
from matplotlib.axes import Axes

from carleman_engine.arrays import Array
from carleman_engine.plots.style import BLUE, GREY, INK, finish_lines, label
from carleman_engine.plots.subject import Subject


def draw_profile(panel: Axes, result: Subject, truth: Array | None = None) -> None:
    (x,) = result.axes
    if result.lower is not None and result.upper is not None:
        panel.fill_between(
            x, result.lower, result.upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band"
        )
    panel.plot(x, result.recovered, color=BLUE, linewidth=1.8, label="recovered")
    if truth is not None:
        panel.plot(x, truth, color=INK, linewidth=1, linestyle="--", label="true")
    if not result.resolved.all():
        _mark_unresolved(panel, result)
    panel.set_xlim(x[0], x[-1])
    label(panel, "Potential", "x", "Q")
    finish_lines(panel)


def _mark_unresolved(panel: Axes, result: Subject) -> None:
    (x,) = result.axes
    if result.lower is not None and result.upper is not None and result.resolved.any():
        # Where the data say nothing the band is vast, and would flatten the rest.
        curves = [line.get_ydata() for line in panel.lines]
        shown = np.hstack([*curves, result.lower[result.resolved], result.upper[result.resolved]])
        margin = 0.1 * np.ptp(shown) or 1
        panel.set_ylim(shown.min() - margin, shown.max() + margin)
    # Each node owns half a cell on either side, so that a single unresolved node shows too.
    edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    panel.fill_between(
        np.repeat(edges, 2)[1:-1],
        0,
        1,
        where=np.repeat(~result.resolved, 2).tolist(),
        transform=panel.get_xaxis_transform(),
        facecolor=(GREY, 0.12),
        edgecolor=(GREY, 0.6),
        hatch="///",
        linewidth=0,
        label="not determined by the data",
    )
