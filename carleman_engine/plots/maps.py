"""2D and 3D fields as heat maps. Hatching marks what the data leave open."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.plots.style import AXIS_NAMES, INK, SENSOR, SOURCE, label
from carleman_engine.problem.wording import as_words
from carleman_engine.results.layout import Layout
from carleman_engine.results.view import ResultView, with_unit

Cut = tuple[int, int]
"""The axis across which a 3D array is cut, and the node at which."""

_MOST_STRETCHED = 4
"""A box longer than this many widths is not drawn to scale: it would be a sliver."""


def draw_maps(area: SubFigure, result: ResultView, truth: Array | None = None) -> None:
    """One map for each quantity in 2D, side by side; one row of three slices each in 3D."""
    outside = np.isnan(result.recovered)
    truth = None if truth is None else np.where(outside, np.nan, truth)
    shown = result.recovered if truth is None else np.stack([result.recovered, truth])
    scale = Normalize(np.nanmin(shown), np.nanmax(shown))
    name = as_words(result.unknown)
    layers = [
        (with_unit(name.capitalize(), result, result.unknown), result.recovered, scale, "viridis")
    ]
    if truth is not None:
        layers.append((f"True {name}", truth, scale, "viridis"))
    if result.lower is not None and result.upper is not None:
        half_width = (result.upper - result.lower) / 2
        known = half_width[result.resolved & ~outside]
        widest = _widest_shown(known if known.any() else half_width[~outside])
        layers.append(("95% band, ±", half_width, Normalize(0, widest), "magma"))

    cuts: Sequence[Cut | None]
    if len(result.axes) == 2:
        cuts, panels = [None], area.subplots(1, len(layers), squeeze=False).T
    else:
        cuts, panels = cuts_through_peak(result), area.subplots(len(layers), 3, squeeze=False)
    for row, (title, values, norm, colours) in zip(panels, layers, strict=True):
        for panel, cut in zip(row, cuts, strict=True):
            mesh = draw_map(panel, result, title, values, cut)
            mesh.set(norm=norm, cmap=colours)
        # An inset keeps the height of its map, whatever the shape of the box.
        place, is_cut = panel.inset_axes((1.05, 0, 0.05, 1)), norm(np.nanmax(values)) > 1
        bar = area.colorbar(mesh, cax=place, extend="max" if is_cut else "neither")
        bar.ax.tick_params(labelsize=9)
    add_key(area, result)


def _widest_shown(widths: Array) -> float:
    """The band is vast on a rim that hardly moves, which would leave the rest in one colour."""
    return float(min(widths.max(), 2 * np.quantile(widths, 0.8)) or widths.max())


def add_key(area: SubFigure, *results: ResultView) -> None:
    layouts = [result.layout for result in results if result.layout and len(result.axes) == 2]
    entries = {
        "○ sensor": bool(layouts),
        "★ source": any(layout.sources for layout in layouts),
        "Hatched: not determined by the data": any(_unresolved(r).any() for r in results),
    }
    if shown := [text for text, is_drawn in entries.items() if is_drawn]:
        area.supxlabel("      ".join(shown), fontsize=9)


def _unresolved(result: ResultView) -> Mask:
    return ~result.resolved & ~np.isnan(result.recovered)


def cuts_through_peak(result: ResultView) -> list[Cut]:
    """Slices through the middle could miss a small inclusion, so cut where Q stands out most."""
    contrast = np.abs(result.recovered - np.nanmedian(result.recovered)) * result.resolved
    inner = np.nan_to_num(contrast)[1:-1, 1:-1, 1:-1]
    peak = np.unravel_index(inner.argmax(), inner.shape)
    return [(axis, int(peak[axis]) + 1) for axis in (2, 1, 0)]


def draw_map(
    panel: Axes, result: ResultView, title: str, values: Array, cut: Cut | None
) -> QuadMesh:
    across, up = (k for k in range(len(result.axes)) if cut is None or k != cut[0])
    unresolved = _unresolved(result)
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
        _draw_layout(panel, result.layout)
    panel.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    shape = (y[-1] - y[0]) / (x[-1] - x[0])
    panel.set_box_aspect(float(np.clip(shape, 1 / _MOST_STRETCHED, _MOST_STRETCHED)))
    label(panel, title, *(with_unit(AXIS_NAMES[k], result, "length") for k in (across, up)))
    return mesh


def _draw_layout(panel: Axes, layout: Layout) -> None:
    for curve in layout.outline:
        panel.plot(*np.transpose(curve), color=INK, linewidth=1, clip_on=False)
    for points, style, size in ((layout.sensors, SENSOR, 3.5), (layout.sources, SOURCE, 12)):
        if points:
            panel.plot(*np.transpose(points), markersize=size, **style)
