"""The panels of a result on one sheet, with its warnings."""

import io
import textwrap
import threading
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carleman_engine.numerics.arrays import Array
from carleman_engine.plots.fit import draw_convergence, draw_fit
from carleman_engine.plots.maps import draw_maps
from carleman_engine.plots.profile import draw_profile
from carleman_engine.plots.style import INK
from carleman_engine.plots.survey import draw_survey
from carleman_engine.results.shown import Optics, ShownField, SpeedAs, optics_for, shown_fields
from carleman_engine.results.summary import remarks
from carleman_engine.results.view import ResultView, title_of

# matplotlib shares one parser for the exponents on logarithmic axes between all threads.
_RENDERING = threading.Lock()


class Sheet(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain Figure only once pyplot has been used."""
        return figure_bytes(self, "png")


def plot_result(
    result: ResultView,
    truth: Array | None = None,
    *,
    notes: bool = True,
    speed_as: SpeedAs = "speed",
) -> Figure:
    """`truth`, the first unknown's true field at the result's nodes, is drawn for comparison.

    A picture gets passed on without its JSON, so it has the warnings and remarks as `notes`.
    `speed_as` shows a wave speed as a `permittivity` or an `index`.
    """
    fields, optics = shown_fields(result, speed_as), optics_for(result, speed_as)
    if optics and truth is not None and result.unknown == "wave_speed" and len(result.axes) > 1:
        truth = optics.of_speed(truth)
    figure = Sheet(figsize=(10, 1), layout="constrained")
    if result.fits[0].survey:
        draw_survey(figure, result, fields, truth)
    else:
        _draw_body(figure, result, fields[0], truth, optics)
    if title := textwrap.shorten(title_of(result), 90, placeholder="…"):
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold", color=INK, parse_math=False)
    if notes:
        add_notes(figure, [*warning_lines(result), *remarks(result)])
    return figure


def _draw_body(
    figure: Figure,
    result: ResultView,
    field: ShownField,
    truth: Array | None,
    optics: Optics | None,
) -> None:
    dimension = len(result.axes)
    slice_rows = 1 + (result.lower is not None) + (truth is not None)
    heights = [3.0 * slice_rows if dimension == 3 else 3.8, 3.0]
    figure.set_figheight(sum(heights))
    top, bottom = figure.subfigures(2, 1, height_ratios=heights, squeeze=False)[:, 0]
    if dimension == 1:
        draw_profile(panel := top.subplots(), result, truth)
        add_optical_axis(panel, optics)
    else:
        draw_maps(top, result, field, truth)
    record, convergence = bottom.subplots(1, 2)
    draw_fit(record, result)
    draw_convergence(convergence, result)


def add_optical_axis(panel: Axes, optics: Optics | None) -> None:
    """A second scale beside a curve of the speed."""
    if optics:
        low, high = panel.get_ylim()
        panel.set_ylim(max(low, high / 100), high)  # A speed of 0 has no place on that scale.
        functions: Any = optics.of_speed, optics.to_speed
        panel.secondary_yaxis("right", functions).set_ylabel(optics.name)


def figure_bytes(figure: Figure, format: str, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with _RENDERING, warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format=format, dpi=dpi)
    return buffer.getvalue()


def result_png(result: ResultView, *, notes: bool = True, speed_as: SpeedAs = "speed") -> bytes:
    return figure_bytes(plot_result(result, notes=notes, speed_as=speed_as), "png")


def warning_lines(result: ResultView) -> list[str]:
    return [f"Warning ({notice.code}): {notice.message}" for notice in result.warnings]


def add_notes(figure: Figure, notes: list[str]) -> None:
    lines = [line for note in notes for line in textwrap.wrap(note, 135)]
    if lines:
        figure.set_figheight(figure.get_figheight() + 0.16 * len(lines))
        text = "\n".join(lines)
        figure.supxlabel(text, x=0.01, ha="left", fontsize=9, color="#9a3d00", parse_math=False)
