"""A 1D field as a curve, with its band and the parts that the data leave open."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from carleman_engine.numerics.arrays import Array
from carleman_engine.plots.style import BLUE, CURVES, GREY, INK, SENSOR, SOURCE, finish_lines, label
from carleman_engine.problem.unknown import SYMBOLS
from carleman_engine.problem.wording import as_words
from carleman_engine.results.layout import Layout
from carleman_engine.results.view import ResultView, unit_of, with_unit

_WIDEST_LINEAR_RATIO = 30
"""Beyond it, a horn's throat would lie flat on a linear axis that has room for its mouth."""


def draw_profile(panel: Axes, result: ResultView, truth: Array | None = None) -> None:
    (x,) = result.axes
    if result.lower is not None and result.upper is not None:
        panel.fill_between(
            x, result.lower, result.upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band"
        )
    panel.plot(x, result.recovered, color=BLUE, linewidth=1.8, label="recovered")
    if truth is not None:
        panel.plot(x, truth, color=INK, linewidth=1, linestyle="--", label="true")
    _set_scale(panel, [result])
    if not result.resolved[~np.isnan(result.recovered)].all():
        _mark_unresolved(panel, result)
    _draw_features(panel, result)
    if result.layout:
        _mark_layout(panel, result.layout)
    _finish(panel, result, as_words(result.unknown).capitalize())


def _draw_features(panel: Axes, result: ResultView) -> None:
    """With no say in the scale, as the plain trace of an open or shorted end has no bound."""
    panel.set_ylim(panel.get_ylim())
    if trace := result.plain_trace:
        values = np.array(trace["values"], dtype=float)
        panel.plot(
            trace["x"], values, color=GREY, linewidth=0.8, zorder=1, label="plain reflectometry"
        )
    for feature in result.features:
        if feature["kind"] == "end":
            end = f"end, reflecting {feature['reflection']:.2f}"
            panel.axvline(feature["position"], color=INK, linewidth=1, linestyle=":", label=end)


def draw_profiles(panel: Axes, results: Sequence[ResultView], names: Sequence[str]) -> None:
    for result, name, colour in zip(results, names, itertools.cycle(CURVES), strict=False):
        (x,), known = result.axes, result.resolved
        if result.lower is not None and result.upper is not None:
            panel.fill_between(
                x, result.lower, result.upper, known.tolist(), color=colour, alpha=0.13, linewidth=0
            )
        # A legend leaves out a label that starts with an underscore.
        shown = np.where(known, result.recovered, np.nan)
        panel.plot(x, shown, color=colour, linewidth=1.6, label=f" {name}")
        if not known.all():
            panel.plot(x, result.recovered, ":", color=colour, linewidth=1)
    _set_scale(panel, results)
    dotted = "" if all(result.resolved.all() for result in results) else ". Dotted: not determined"
    bands = ", with 95% bands" if any(result.lower is not None for result in results) else ""
    title = f"{as_words(results[0].unknown).capitalize()}{bands}{dotted}"
    _finish(panel, max(results, key=lambda result: len(unit_of(result, "length"))), title)


def _finish(panel: Axes, result: ResultView, title: str) -> None:
    y = with_unit(SYMBOLS[result.unknown], result, result.unknown)
    label(panel, title, with_unit("x", result, "length"), y)
    finish_lines(panel)


def _set_scale(panel: Axes, results: Sequence[ResultView]) -> None:
    panel.set_xlim(min(r.axes[0][0] for r in results), max(r.axes[0][-1] for r in results))
    if any(map(_spans_decades, results)):
        panel.set_yscale("log")


def _mark_layout(panel: Axes, layout: Layout) -> None:
    """On the lower edge, with the sources a little above."""
    sensor = "sensor (assumed)" if layout.sensor_assumed else "sensor"
    for points, height, style, name in (
        (layout.sensors, 0.0, SENSOR, sensor),
        (layout.sources, 0.05, SOURCE, "source"),
    ):
        if points:
            x, place = np.ravel(points), panel.get_xaxis_transform()
            style = style | {"markersize": 9, "scalex": False, "scaley": False}
            panel.plot(x, np.full(len(x), height), transform=place, label=name, **style)


def _spans_decades(result: ResultView) -> bool:
    known = result.recovered[result.resolved]
    is_positive = result.unknown != "potential" and known.size > 0
    return is_positive and bool(known.max() > _WIDEST_LINEAR_RATIO * known.min() > 0)


def _mark_unresolved(panel: Axes, result: ResultView) -> None:
    (x,) = result.axes
    if result.lower is not None and result.upper is not None and result.resolved.any():
        # Where the data say nothing the band is vast, and would flatten the rest.
        curves = [line.get_ydata() for line in panel.lines]
        shown = np.hstack([*curves, result.lower[result.resolved], result.upper[result.resolved]])
        scale = panel.yaxis.get_transform()
        low, high = scale.transform(np.array([np.nanmin(shown), np.nanmax(shown)]))
        margin = 0.1 * (high - low) or 1
        panel.set_ylim(*scale.inverted().transform(np.array([low - margin, high + margin])))
    # Each node owns half a cell on either side, so that a single unresolved node shows too.
    edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    panel.fill_between(
        np.repeat(edges, 2)[1:-1],
        0,
        1,
        where=np.repeat(~result.resolved & ~np.isnan(result.recovered), 2).tolist(),
        transform=panel.get_xaxis_transform(),
        facecolor=(GREY, 0.12),
        edgecolor=(GREY, 0.6),
        hatch="///",
        linewidth=0,
        label="not determined by the data",
    )
