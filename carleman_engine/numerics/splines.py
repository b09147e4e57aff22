"""Curves through samples, along the first axis. They continue past the ends as they arrive there.

`scipy.interpolate` gives the same, but its import takes several times as long as a 1D solve.
Reference: C. de Boor, A Practical Guide to Splines, chapter IV.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_banded

from carleman_engine.numerics.arrays import Array, Indices

_BLOCK_VALUES = 2**16
"""Columns go in blocks, so that a large record is not held several times over."""


def cubic_spline(nodes: Array, values: Array, points: Array) -> Array:
    """The not-a-knot spline at `points`. Through two or three nodes, a line or a parabola."""
    return _in_blocks(_spline, nodes, values, points)


def polygon_integral(nodes: Array, values: Array, points: Array) -> Array:
    """Of the straight lines between the samples, from the first node to each point."""
    return _in_blocks(_integral, nodes, values, points)


def _in_blocks(
    curve: Callable[[Array, Array, Array], Array], nodes: Array, values: Array, points: Array
) -> Array:
    columns = values.reshape(len(nodes), -1)
    found = np.empty((len(points), columns.shape[1]))
    width = max(1, _BLOCK_VALUES // max(len(nodes), len(points)))
    for first in range(0, columns.shape[1], width):
        found[:, first : first + width] = curve(nodes, columns[:, first : first + width], points)
    return found.reshape(len(points), *values.shape[1:])


def _spline(nodes: Array, values: Array, points: Array) -> Array:
    gaps = np.diff(nodes)[:, None]
    chords = np.diff(values, axis=0) / gaps
    slopes = _slopes(gaps, chords)
    piece, offset = _locate(nodes, points)
    chord, share = chords[piece], offset / gaps[piece]
    bend = (1 - share) * (slopes[piece] - chord) - share * (slopes[piece + 1] - chord)
    return np.asarray(values[piece] + offset * (chord + (1 - share) * bend))


def _integral(nodes: Array, values: Array, points: Array) -> Array:
    gaps = np.diff(nodes)[:, None]
    areas = gaps * (values[:-1] + values[1:]) / 2
    before = np.cumsum(areas, axis=0) - areas
    piece, offset = _locate(nodes, points)
    rise = (values[piece + 1] - values[piece]) * offset / gaps[piece]
    return np.asarray(before[piece] + offset * (values[piece] + rise / 2))


def _locate(nodes: Array, points: Array) -> tuple[Indices, Array]:
    piece = np.searchsorted(nodes[1:-1], points, side="right")
    return piece, (points - nodes[piece])[:, None]


def _slopes(gaps: Array, chords: Array) -> Array:
    """The curvature is continuous at each node, and also its slope at those next to the ends."""
    if len(gaps) == 1:
        return np.vstack([chords, chords])
    inner = gaps[1:] * chords[:-1] + gaps[:-1] * chords[1:]
    spans = gaps[:-1] + gaps[1:]
    if len(gaps) == 2:
        middle = inner / spans
        return np.vstack([2 * chords[0] - middle, middle, 2 * chords[1] - middle])
    first, last = (
        ((2 * spans[end] + gaps[end]) * gaps[near] * chords[end] + gaps[end] ** 2 * chords[near])
        / spans[end]
        for end, near in ((0, 1), (-1, -2))
    )
    h, span = gaps[:, 0], spans[:, 0]
    bands = [
        np.concatenate([[0, span[0]], h[:-1]]),
        np.concatenate([[h[1]], 2 * span, [h[-2]]]),
        np.concatenate([h[1:], [span[-1], 0]]),
    ]
    right = np.vstack([first, 3 * inner, last])
    return np.asarray(solve_banded((1, 1), bands, right, overwrite_b=True, check_finite=False))
