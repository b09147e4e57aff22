"""2D and 3D fields as heat maps. Hatching marks what the data leave open."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from scipy import ndimage

from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.plots.style import AXIS_NAMES, INK, SENSOR, SOURCE, label
from carleman_engine.results.layout import Layout, Points
from carleman_engine.results.shown import ShownField
from carleman_engine.results.view import ResultView, with_unit

Cut = tuple[int, int]
"""The axis across which a 3D array is cut, and the node at which."""

_MOST_STRETCHED = 4
"""A box longer than this many widths is not drawn to scale: it would be a sliver."""
_MARGIN = 0.03
"""Of the box. A sensor this far outside is still drawn on its map."""
_PLATEAU = 0.7
"""Of the highest contrast."""


class Layer(NamedTuple):
    title: str
    values: Array
    scale: Normalize
    colours: str


def draw_maps(
    area: SubFigure, result: ResultView, field: ShownField, truth: Array | None = None
) -> None:
    """One map for each layer in 2D, side by side; one row of three slices each in 3D."""
    layers = layers_of(field, truth)
    if len(result.axes) == 2:
        panels = area.subplots(1, len(layers), squeeze=False).T
    else:
        panels = area.subplots(len(layers), 3, squeeze=False)
    draw_layers(area, list(panels), result, field, layers)
    add_key(area, [result], [field])


def layers_of(field: ShownField, truth: Array | None) -> list[Layer]:
    """The field, its truth and its band."""
    outside = np.isnan(field.values)
    truth = None if truth is None else np.where(outside, np.nan, truth)
    shown = field.values if truth is None else np.stack([field.values, truth])
    scale = Normalize(np.nanmin(shown), np.nanmax(shown))
    layers = [Layer(field.title, field.values, scale, "viridis")]
    if truth is not None:
        layers.append(Layer(f"True {field.name}", truth, scale, "viridis"))
    if field.lower is not None and field.upper is not None:
        half_width = (field.upper - field.lower) / 2
        known = half_width[field.resolved & ~outside]
        widest = _widest_shown(known if known.any() else half_width[~outside])
        layers.append(Layer("95% band, ±", half_width, Normalize(0, widest), "magma"))
    return layers


def draw_layers(
    area: SubFigure,
    panels: Sequence[Sequence[Axes]],
    result: ResultView,
    field: ShownField,
    layers: list[Layer],
) -> None:
    """`panels` has for each layer one panel in 2D, and three in 3D."""
    cuts: Sequence[Cut | None] = [None] if len(result.axes) == 2 else cuts_through_peak(field)
    for row, (title, values, norm, colours) in zip(panels, layers, strict=True):
        for panel, cut in zip(row, cuts, strict=True):
            mesh = draw_map(panel, result, title, field._replace(values=values), cut)
            mesh.set(norm=norm, cmap=colours)
        # An inset keeps the height of its map, whatever the shape of the box.
        place, is_cut = panel.inset_axes((1.05, 0, 0.05, 1)), norm(np.nanmax(values)) > 1
        bar = area.colorbar(mesh, cax=place, extend="max" if is_cut else "neither")
        bar.ax.tick_params(labelsize=9)


def _widest_shown(widths: Array) -> float:
    """The band is vast on a rim that hardly moves, which would leave the rest in one colour."""
    return float(min(widths.max(), 2 * np.quantile(widths, 0.8)) or widths.max())


def add_key(area: SubFigure, results: Sequence[ResultView], fields: Sequence[ShownField]) -> None:
    marks = [_marks(result) for result in results if len(result.axes) == 2]
    entries = {
        "○ sensor": any(sensors for sensors, _ in marks),
        "★ source": any(sources for _, sources in marks),
        "Hatched: not determined by the data": any(_unresolved(field).any() for field in fields),
    }
    if shown := [text for text, is_drawn in entries.items() if is_drawn]:
        area.supxlabel("      ".join(shown), fontsize=9)


def _unresolved(field: ShownField) -> Mask:
    return ~field.resolved & ~np.isnan(field.values)


def peak_of(field: ShownField) -> tuple[int, ...]:
    """The node in the middle of the place where the field stands out most."""
    contrast = np.abs(field.values - np.nanmedian(field.values)) * field.resolved
    inner = np.nan_to_num(contrast)[(slice(1, -1),) * contrast.ndim]
    # The highest node of a plateau may lie on its rim, so take the one deepest inside it.
    depth = ndimage.distance_transform_edt(np.pad(inner >= _PLATEAU * inner.max(), 1))
    merit = np.where(depth == depth.max(), np.pad(inner, 1) + 1, 0)
    return tuple(map(int, np.unravel_index(merit.argmax(), merit.shape)))


def cuts_through_peak(field: ShownField) -> list[Cut]:
    """Slices through the middle could miss a small inclusion."""
    peak = peak_of(field)
    return [(axis, peak[axis]) for axis in (2, 1, 0)]


def draw_map(
    panel: Axes, result: ResultView, title: str, field: ShownField, cut: Cut | None
) -> QuadMesh:
    across, up = (k for k in range(len(result.axes)) if cut is None or k != cut[0])
    values, unresolved = field.values, _unresolved(field)
    if cut is not None:
        axis, node = cut
        values, unresolved = (
            np.moveaxis(values, axis, 0)[node],
            np.moveaxis(unresolved, axis, 0)[node],
        )
        title += f" at {AXIS_NAMES[axis]} = {result.axes[axis][node]:.3g}"
    x, y = result.axes[across], result.axes[up]
    mesh = panel.pcolormesh(x, y, values.T, shading="nearest", rasterized=True)
    if unresolved.any():
        hatching = panel.contourf(
            x, y, unresolved.T, levels=[0.5, 1.5], colors=[(1, 1, 1, 0.35)], hatches=["///"]
        )
        hatching.set(edgecolor="white", linewidth=0)
    if result.layout and cut is None:
        _draw_layout(panel, result.layout, _marks(result))
    panel.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    shape = (y[-1] - y[0]) / (x[-1] - x[0])
    panel.set_box_aspect(float(np.clip(shape, 1 / _MOST_STRETCHED, _MOST_STRETCHED)))
    label(panel, title, *(with_unit(AXIS_NAMES[k], result, "length") for k in (across, up)))
    return mesh


def _marks(result: ResultView) -> tuple[Points, Points]:
    """The sensors and the sources on a map. Those of a survey may stand far outside it."""
    if result.layout is None:
        return [], []
    low, high = np.array([axis[[0, -1]] for axis in result.axes]).T
    reach = _MARGIN * (high - low)

    def near(points: Points) -> Points:
        return [
            point for point in points if np.all((low - reach <= point) & (point <= high + reach))
        ]

    return near(result.layout.sensors), near(result.layout.sources)


def _draw_layout(panel: Axes, layout: Layout, marks: tuple[Points, Points]) -> None:
    for curve in layout.outline:
        panel.plot(*np.transpose(curve), color=INK, linewidth=1, clip_on=False)
    for points, style, size in zip(marks, (SENSOR, SOURCE), (3.5, 12), strict=True):
        if points:
            panel.plot(*np.transpose(points), markersize=size, **style)
