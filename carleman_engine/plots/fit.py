"""How well a result explains the record, and how the iterates got there."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.plots.style import BLUE, GREY, INK, ORANGE, finish_lines, label
from carleman_engine.problem.wording import as_words
from carleman_engine.records.traces import FluxTraces, frequency_scale, joined_pairs
from carleman_engine.results.view import ResultView, with_unit

_PHASES = (("carleman", "Carleman", BLUE, "o"), ("least_squares", "least squares", ORANGE, "s"))


def draw_fit(panel: Axes, result: ResultView) -> None:
    """Of several experiments and sensors, the one fitted worst: a plot should not flatter."""
    number, fit = worst_fit(result)
    if fit.over == "frequency":
        _draw_response(panel, fit)
    else:
        _draw_record(panel, fit, with_unit("t", result, "time"))
    if len(result.fits) > 1:
        above = f"Experiment {number + 1}, the worst fit of {len(result.fits)}"
        panel.set_title(f"{above}\n{panel.get_title('left')}", loc="left", fontsize=10, color=INK)
    finish_lines(panel)


def worst_fit(result: ResultView) -> tuple[int, FluxTraces]:
    """With the number of its experiment, from 0."""
    number = int(np.argmax([_relative_miss(fit) for fit in result.fits]))
    return number, result.fits[number]


def _relative_miss(fit: FluxTraces) -> float:
    if fit.survey and fit.survey.misfit:
        return max(fit.survey.misfit)
    return np.inf if fit.fitted is None else relative_misfit(fit.fitted, fit.measured)


def _draw_record(panel: Axes, fit: FluxTraces, time_label: str) -> None:
    worst = _worst_column(fit.measured, fit.fitted)
    _draw_pair(panel, fit.t, fit.measured, fit.fitted, worst)
    place = ", ".join(f"{coordinate:.3g}" for coordinate in fit.sensors[worst])
    place = f"x = {place}" if fit.sensors.shape[1] == 1 else f"({place})"
    title = f"{fit.quantity.capitalize()} at {place}"
    label(panel, _of_several(title, len(fit.sensors)), time_label, fit.quantity)


def _draw_response(panel: Axes, fit: FluxTraces) -> None:
    """The magnitudes, and that of the complex difference, in which a wrong phase shows too."""
    unit, hertz = frequency_scale(fit.t[-1])
    measured = joined_pairs(fit.measured)
    fitted = None if fit.fitted is None else joined_pairs(fit.fitted)
    worst = _worst_column(measured, fitted)
    frequency = fit.t / hertz
    _draw_pair(
        panel, frequency, np.abs(measured), None if fitted is None else np.abs(fitted), worst
    )
    if fit.quantity == "input_impedance" and measured.all():
        panel.set_yscale("log")
    if fitted is not None:
        limits = panel.get_ylim()
        difference = np.abs(measured - fitted)[:, worst]
        panel.plot(frequency, difference, color=INK, linewidth=0.6, label="difference", zorder=1)
        if panel.get_yscale() == "log":
            panel.set_ylim(min(limits[0], float(np.median(difference)) or limits[0]), limits[1])
    symbol = fit.labels[2 * worst].removeprefix("Re ") if fit.labels else as_words(fit.quantity)
    title = symbol if fit.quantity == "scattering" else as_words(fit.quantity).capitalize()
    label(panel, _of_several(title, measured.shape[1]), f"frequency ({unit})", f"|{symbol}|")


def _worst_column(measured: Array | ComplexArray, fitted: Array | ComplexArray | None) -> int:
    return 0 if fitted is None else int(np.linalg.norm(measured - fitted, axis=0).argmax())


def _draw_pair(panel: Axes, x: Array, measured: Array, fitted: Array | None, column: int) -> None:
    panel.plot(x, measured[:, column], color=GREY, linewidth=2.4, alpha=0.7, label="measured")
    if fitted is not None:
        panel.plot(x, fitted[:, column], color=ORANGE, linewidth=1.2, label="fitted")


def _of_several(title: str, count: int) -> str:
    return title if count == 1 else f"{title}, the worst fit of {count} compared"


def draw_convergence(panel: Axes, result: ResultView) -> None:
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
