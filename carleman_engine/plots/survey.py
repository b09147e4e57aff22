"""The sheet of a survey: each field with a cut through it, the array, and each frequency's fit."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from carleman_engine.numerics.arrays import Array
from carleman_engine.plots.fit import draw_convergence, worst_fit
from carleman_engine.plots.maps import add_key, draw_layers, layers_of, peak_of
from carleman_engine.plots.style import (
    AXIS_NAMES,
    BLUE,
    GREY,
    INK,
    ORANGE,
    SENSOR,
    SOURCE,
    finish_lines,
    label,
)
from carleman_engine.records.traces import FluxTraces, SurveyFit, frequency_scale, joined_pairs
from carleman_engine.results.shown import ShownField
from carleman_engine.results.view import ResultView, with_unit

_ROW_INCHES, _FIT_INCHES = 3.0, 1.5
_MOST_FITS_IN_A_ROW = 5
_HEADROOM = 0.15
"""Above a cut, for its legend."""


def draw_survey(
    figure: Figure, result: ResultView, fields: list[ShownField], truth: Array | None
) -> None:
    """It sets the figure's height. `truth` is of the first field."""
    number, fit = worst_fit(result)
    layers = [layers_of(field, None if k else truth) for k, field in enumerate(fields)]
    is_flat = len(result.axes) == 2
    count = fit.measured.shape[1] // 2
    rows = math.ceil(count / _MOST_FITS_IN_A_ROW)
    heights = [_ROW_INCHES * (1 if is_flat else len(shown) + 0.7) for shown in layers]
    heights += [_ROW_INCHES, 0.6 + _FIT_INCHES * rows]
    figure.set_figheight(sum(heights))
    *areas, middle, bottom = figure.subfigures(
        len(heights), 1, height_ratios=heights, squeeze=False
    )[:, 0]
    for k, (area, field, shown) in enumerate(zip(areas, fields, layers, strict=True)):
        true = None if k else truth
        if is_flat:
            *maps, cut = area.subplots(1, len(shown) + 1)
            draw_layers(area, [[panel] for panel in maps], result, field, shown)
            _draw_cut(cut, result, field, true, 0)
            maps[0].axhline(result.axes[1][peak_of(field)[1]], color="white", ls=":", linewidth=1)
        else:
            *slices, cuts = area.subplots(len(shown) + 1, 3, height_ratios=[*[1] * len(shown), 0.7])
            draw_layers(area, slices, result, field, shown)
            for axis, panel in enumerate(cuts):
                _draw_cut(panel, result, field, true, axis)
        add_key(area, [result], [field])
    array, misfits, convergence = middle.subplots(1, 3)
    _draw_array(array, result, fields[0])
    assert fit.survey is not None
    _draw_misfits(misfits, fit.survey)
    draw_convergence(convergence, result)
    of_several = f" in experiment {number + 1}" * (len(result.fits) > 1)
    title = f"Source {fit.survey.source}{of_several}, the one fitted worst"
    bottom.suptitle(title, x=0.01, ha="left", fontsize=11, color=INK)
    _draw_frequencies(bottom, fit, rows)


def _draw_cut(
    panel: Axes, result: ResultView, field: ShownField, truth: Array | None, axis: int
) -> None:
    """Along one axis, through the place where the field stands out most."""
    peak, x = peak_of(field), result.axes[axis]
    line = tuple(slice(None) if k == axis else node for k, node in enumerate(peak))
    known = field.resolved[line]
    if field.lower is not None and field.upper is not None:
        lower, upper = field.lower[line], field.upper[line]
        panel.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="95% band")
        if known.any() and not known.all():
            # Where the data say nothing the band is vast, and would flatten the rest.
            shown = np.hstack([field.values[line], lower[known], upper[known]])
            margin = 0.1 * np.ptp(shown) or 1
            panel.set_ylim(shown.min() - margin, shown.max() + margin)
    panel.plot(x, np.where(known, field.values[line], np.nan), color=BLUE, linewidth=1.6)
    if not known.all():
        panel.plot(x, field.values[line], ":", color=BLUE, linewidth=1, label="not determined")
    if truth is not None:
        panel.plot(x, truth[line], "--", color=INK, linewidth=1, label="true")
    low, high = panel.get_ylim()
    panel.set(xlim=(x[0], x[-1]), ylim=(low, high + _HEADROOM * (high - low)))
    place = ", ".join(
        f"{AXIS_NAMES[k]} = {result.axes[k][node]:.3g}" for k, node in enumerate(peak) if k != axis
    )
    label(panel, f"Cut at {place}", with_unit(AXIS_NAMES[axis], result, "length"), field.axis_label)
    finish_lines(panel)
    if legend := panel.get_legend():
        legend.set_loc("upper right")


def _draw_array(panel: Axes, result: ResultView, field: ShownField) -> None:
    """Sources and sensors may stand so far away that the field is only a dot among them."""
    x, y = result.axes[:2]
    values = field.values if len(result.axes) == 2 else field.values[..., peak_of(field)[2]]
    panel.pcolormesh(x, y, values.T, shading="nearest", rasterized=True)
    panel.use_sticky_edges = False
    panel.add_patch(Rectangle((x[0], y[0]), np.ptp(x), np.ptp(y), fill=False, color=INK, lw=0.6))
    if layout := result.layout:
        for points, style, size in ((layout.sensors, SENSOR, 3), (layout.sources, SOURCE, 10)):
            panel.plot(*np.transpose(points)[:2], markersize=size, **style)
    panel.set_aspect("equal", adjustable="datalim")
    title = "★ sources, ○ sensors" + ", along z" * (len(result.axes) == 3)
    label(panel, title, *(with_unit(name, result, "length") for name in "xy"))


def _draw_misfits(panel: Axes, survey: SurveyFit) -> None:
    unit, hertz = frequency_scale(survey.frequency[-1])
    frequency = np.divide(survey.frequency, hertz)
    for shares, name, colour in (
        (survey.background_misfit, "background", GREY),
        (survey.misfit, "result", ORANGE),
    ):
        if shares is not None:
            panel.plot(frequency, 100 * np.array(shares), "o-", color=colour, ms=4, label=name)
    panel.set_ylim(0, None)
    label(panel, "Misfit at each frequency", f"frequency ({unit})", "% of the measured field")
    finish_lines(panel)


def _draw_frequencies(area: SubFigure, fit: FluxTraces, rows: int) -> None:
    """The magnitudes, and that of the complex difference, in which a wrong phase shows too."""
    measured = joined_pairs(fit.measured)
    fitted = None if fit.fitted is None else joined_pairs(fit.fitted)
    count = measured.shape[1]
    for k, name in enumerate((fit.labels or ())[::2]):
        panel = area.add_subplot(rows, math.ceil(count / rows), k + 1)
        # Dots, as a sensor between two gaps has no line.
        panel.plot(fit.t, abs(measured[:, k]), ".", color=GREY, markersize=4, label="|measured|")
        if fitted is not None:
            panel.plot(fit.t, abs(fitted[:, k]), color=ORANGE, linewidth=1, label="|fitted|")
            difference = abs(measured - fitted)[:, k]
            panel.plot(fit.t, difference, color=INK, linewidth=0.6, label="|difference|")
        panel.set_ylim(0, None)
        panel.set_title(name.removeprefix("Re "), loc="left", fontsize=9, parse_math=False)
        panel.tick_params(labelsize=8)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        panel.spines[["top", "right"]].set_visible(False)
    handles, names = area.axes[0].get_legend_handles_labels()
    area.legend(handles, names, loc="upper right", ncols=3, fontsize=9, frameon=False, borderpad=0)
    area.supxlabel("sensor", fontsize=10)
