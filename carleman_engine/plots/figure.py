"""The panels of a result on one sheet, with its warnings."""

import io
import textwrap
import threading

from matplotlib.figure import Figure

from carleman_engine.arrays import Array
from carleman_engine.plots.fit import draw_convergence, draw_fit
from carleman_engine.plots.maps import draw_maps
from carleman_engine.plots.profile import draw_profile
from carleman_engine.plots.subject import Subject

# matplotlib shares one parser for the exponents on logarithmic axes between all threads.
_RENDERING = threading.Lock()


class _Sheet(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain Figure only once pyplot has been used."""
        return figure_bytes(self, "png")


def plot_result(result: Subject, truth: Array | None = None) -> Figure:
    """`truth`, the unknown's true field at the result's nodes, is drawn for comparison."""
    dimension = len(result.axes)
    slice_rows = 1 + (result.lower is not None) + (truth is not None)
    heights = [3.0 * slice_rows if dimension == 3 else 3.8, 3.0]
    figure = _Sheet(figsize=(10, sum(heights)), layout="constrained")
    top, bottom = figure.subfigures(2, 1, height_ratios=heights, squeeze=False)[:, 0]
    if dimension == 1:
        draw_profile(top.subplots(), result, truth)
    else:
        draw_maps(top, result, truth)
    record, convergence = bottom.subplots(1, 2)
    draw_fit(record, result.fit)
    draw_convergence(convergence, result)
    _add_warnings(figure, result)
    return figure


def figure_bytes(figure: Figure, format: str, dpi: int = 130) -> bytes:
    buffer = io.BytesIO()
    with _RENDERING:
        figure.savefig(buffer, format=format, dpi=dpi)
    return buffer.getvalue()


def result_png(result: Subject) -> bytes:
    return figure_bytes(plot_result(result), "png")


def _add_warnings(figure: Figure, result: Subject) -> None:
    """A picture gets passed on without its JSON, so it carries the warnings itself."""
    lines = [
        line
        for notice in result.warnings
        for line in textwrap.wrap(f"Warning ({notice.code}): {notice.message}", 135)
    ]
    if lines:
        figure.set_figheight(figure.get_figheight() + 0.16 * len(lines))
        text = "\n".join(lines)
        figure.suptitle(text, x=0.01, ha="left", fontsize=9, color="#9a3d00", parse_math=False)
