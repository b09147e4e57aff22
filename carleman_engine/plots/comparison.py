"""Several results on common axes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from carleman_engine.errors import InputError
from carleman_engine.plots.figure import Sheet, add_notes, add_optical_axis, warning_lines
from carleman_engine.plots.maps import add_key, cuts_through_peak, draw_map
from carleman_engine.plots.profile import draw_profiles
from carleman_engine.problem.wording import as_words
from carleman_engine.results.shown import ShownField, SpeedAs, optics_for, shown_fields
from carleman_engine.results.view import ResultView, title_of, unit_of

_MAPS_IN_A_ROW = 3
_LONGEST_NAME = 40


def plot_comparison(
    results: Sequence[ResultView],
    names: Sequence[str] | None = None,
    *,
    speed_as: SpeedAs = "speed",
) -> Figure:
    """Curves in 1D. Otherwise a map of each on one colour scale, in 3D of one slice.

    Of several unknowns it shows the first.
    """
    names = names or [title_of(result) or f"result {k}" for k, result in enumerate(results, 1)]
    names = [name if len(name) <= _LONGEST_NAME else f"…{name[-_LONGEST_NAME:]}" for name in names]
    _require_alike(results, names)
    optics = [optics_for(result, speed_as) for result in results]
    if len(set(optics)) > 1:
        raise InputError.at(
            "/speed_as", "These results have different reference speeds. Show the speed itself."
        )
    if len(results[0].axes) == 1:
        figure: Figure = Sheet(figsize=(10, 4.6), layout="constrained")
        draw_profiles(panel := figure.subplots(), results, names)
        add_optical_axis(panel, optics[0])
    else:
        figure = _maps(results, names, [shown_fields(result, speed_as)[0] for result in results])
    notes = (
        f"{name}: {line}"
        for name, result in zip(names, results, strict=True)
        for line in warning_lines(result)
    )
    add_notes(figure, list(notes))
    return figure


def _maps(results: Sequence[ResultView], names: Sequence[str], fields: list[ShownField]) -> Figure:
    first, columns = results[0], min(len(results), _MAPS_IN_A_ROW)
    rows = math.ceil(len(results) / columns)
    figure = Sheet(figsize=(10, rows * (0.8 + 8 / max(columns, 2))), layout="constrained")
    (area,) = figure.subfigures(1, 1, squeeze=False).ravel()
    panels = [area.add_subplot(rows, columns, k + 1) for k in range(len(results))]
    every_value = np.concatenate([field.values.ravel() for field in fields])
    scale = Normalize(np.nanmin(every_value), np.nanmax(every_value))
    height = first.axes[2][cuts_through_peak(fields[0])[0][1]] if len(first.axes) == 3 else None
    for panel, result, name, field in zip(panels, results, names, fields, strict=True):
        cut = None if height is None else (2, int(np.abs(result.axes[2] - height).argmin()))
        mesh = draw_map(panel, result, name, field, cut)
        mesh.set(norm=scale)
    bar = area.colorbar(mesh, ax=panels, shrink=0.7)
    bar.set_label(fields[0].axis_label, parse_math=False)
    add_key(area, results, fields)
    return figure


def _require_alike(results: Sequence[ResultView], names: Sequence[str]) -> None:
    kinds = [f"the {as_words(result.unknown)} in {len(result.axes)}D" for result in results]
    lengths, times = ([unit_of(result, key) for result in results] for key in ("length", "time"))
    for facts, verb in ((kinds, "is"), (lengths, "is in"), (times, "is in")):
        stated = [(name, fact) for name, fact in zip(names, facts, strict=True) if fact]
        for name, fact in stated:
            if fact != stated[0][1]:
                raise InputError.at(
                    "",
                    f"These results cannot share axes: {stated[0][0]} {verb} {stated[0][1]}, but "
                    f"{name} {verb} {fact}. Plot them apart.",
                )
