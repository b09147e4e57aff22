"""A 1D field as a curve, with its band and the parts that the data leave open."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from carleman_engine.arrays import Array
from carleman_engine.plots.style import BLUE, GREY, INK, finish_lines, label
from carleman_engine.plots.subject import Subject
from carleman_engine.unknown import SYMBOLS
from carleman_engine.wording import as_words, describe_terms

_WIDEST_LINEAR_RATIO = 30
"""Beyond it, a horn's throat would lie flat on a linear axis that has room for its mouth."""


def draw_profile(panel: Axes, result: Subject, truth: Array | None = None) -> None:
    (x,) = result.axes
    if result.lower is not None and result.upper is not None:
        panel.fill_between(
            x, result.lower, result.upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band"
        )
    panel.plot(x, result.recovered, color=BLUE, linewidth=1.8, label="recovered")
    if truth is not None:
        panel.plot(x, truth, color=INK, linewidth=1, linestyle="--", label="true")
    if _spans_decades(result):
        panel.set_yscale("log")
    if not result.resolved.all():
        _mark_unresolved(panel, result)
    panel.set_xlim(x[0], x[-1])
    label(panel, as_words(result.unknown).capitalize(), "x", SYMBOLS[result.unknown])
    if result.calibration:
        terms = f"Fitted: {describe_terms(result.calibration)}"
        panel.set_title(textwrap.fill(terms, 110), loc="right", fontsize=9, parse_math=False)
    finish_lines(panel)


def _spans_decades(result: Subject) -> bool:
    known = result.recovered[result.resolved]
    is_positive = result.unknown != "potential" and known.size > 0
    return is_positive and bool(known.max() > _WIDEST_LINEAR_RATIO * known.min() > 0)


def _mark_unresolved(panel: Axes, result: Subject) -> None:
    (x,) = result.axes
    if result.lower is not None and result.upper is not None and result.resolved.any():
        # Where the data say nothing the band is vast, and would flatten the rest.
        curves = [line.get_ydata() for line in panel.lines]
        shown = np.hstack([*curves, result.lower[result.resolved], result.upper[result.resolved]])
        scale = panel.yaxis.get_transform()
        low, high = scale.transform(np.array([shown.min(), shown.max()]))
        margin = 0.1 * (high - low) or 1
        panel.set_ylim(*scale.inverted().transform(np.array([low - margin, high + margin])))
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
