"""2D and 3D fields as heat maps. Hatching marks what the data leave open."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from carleman_engine.arrays import Array
from carleman_engine.plots.style import AXIS_NAMES, label
from carleman_engine.plots.subject import Subject
from carleman_engine.wording import as_words

Cut = tuple[int, int]
"""The axis across which a 3D array is cut, and the node at which."""

_MOST_STRETCHED = 4
"""A box longer than this many widths is not drawn to scale: it would be a sliver."""


def draw_maps(area: SubFigure, result: Subject, truth: Array | None = None) -> None:
    """One map for each quantity in 2D, side by side; one row of three slices each in 3D."""
    shown = result.recovered if truth is None else np.stack([result.recovered, truth])
    scale = Normalize(shown.min(), shown.max())
    name = as_words(result.unknown)
    layers = [(name.capitalize(), result.recovered, scale, "viridis")]
    if truth is not None:
        layers.append((f"True {name}", truth, scale, "viridis"))
    if result.lower is not None and result.upper is not None:
        half_width = (result.upper - result.lower) / 2
        widest = half_width.max(where=result.resolved, initial=0) or half_width.max()
        layers.append(("95% band, ±", half_width, Normalize(0, widest), "magma"))

    cuts: Sequence[Cut | None]
    if len(result.axes) == 2:
        cuts, panels = [None], area.subplots(1, len(layers), squeeze=False).T
    else:
        cuts, panels = _cuts_through_peak(result), area.subplots(len(layers), 3, squeeze=False)
    for row, (title, values, norm, colours) in zip(panels, layers, strict=True):
        for panel, cut in zip(row, cuts, strict=True):
            mesh = draw_map(panel, result, title, values, cut)
            mesh.set(norm=norm, cmap=colours)
        # An inset keeps the height of its map, whatever the shape of the box.
        bar = area.colorbar(mesh, cax=panel.inset_axes((1.05, 0, 0.05, 1)))
        bar.ax.tick_params(labelsize=9)
    if not result.resolved.all():
        area.supxlabel("Hatched: not determined by the data", fontsize=9)


def _cuts_through_peak(result: Subject) -> list[Cut]:
    """Slices through the middle could miss a small inclusion, so cut where Q stands out most."""
    contrast = np.abs(result.recovered - np.median(result.recovered)) * result.resolved
    inner = contrast[1:-1, 1:-1, 1:-1]
    peak = np.unravel_index(inner.argmax(), inner.shape)
    return [(axis, int(peak[axis]) + 1) for axis in (2, 1, 0)]


def draw_map(panel: Axes, result: Subject, title: str, values: Array, cut: Cut | None) -> QuadMesh:
    across, up = (k for k in range(len(result.axes)) if cut is None or k != cut[0])
    unresolved = ~result.resolved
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
    panel.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    shape = (y[-1] - y[0]) / (x[-1] - x[0])
    panel.set_box_aspect(float(np.clip(shape, 1 / _MOST_STRETCHED, _MOST_STRETCHED)))
    label(panel, title, AXIS_NAMES[across], AXIS_NAMES[up])
    return mesh
