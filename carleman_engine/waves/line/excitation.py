"""A drive as the Laplace transforms that the harmonic solver takes."""

from functools import partial

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.waves.line.harmonic import Excitation
from carleman_engine.waves.line.laplace import LaplaceGrid
from carleman_engine.waves.line.mesh import ElementMedium, Elements
from carleman_engine.waves.line.model import Drive, ReferenceLine

# Gauss's two points in an element, and the hat functions of its edges there.
_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_HATS = np.array([1 - _POINTS, _POINTS])
# Bounds the memory of a source that changes in time.
_POINTS_AT_ONCE = 64


def excite(body: ReferenceLine, drive: Drive, mesh: Elements, laplace: LaplaceGrid) -> Excitation:
    fields, s = drive.fields, laplace.s
    w0 = fields.initial_displacement.on_grid((mesh.edges,))
    at_ends = np.zeros((len(s), 2), dtype=complex)
    if fields.boundary_value.depends_on_time:
        ends = np.array([[0.0], [1.0]])
        moved = laplace.transform(lambda t: fields.boundary_value.at(ends, t) - w0[[0, -1]])
        at_ends += moved * [end.is_held for end in body.ends]
    for end, wave in drive.incident.items():
        at_ends[:, end] = laplace.transform(wave)

    forces = None
    if drive.pulses or not (fields.source.is_zero and fields.initial_velocity.is_zero):
        forces = _spread_forces(body, drive, mesh, laplace)
        for place, signal in drive.pulses:
            edge = mesh.edge_at(place)
            sides = [(k, e) for k, e in ((0, edge), (1, edge - 1)) if 0 <= e < len(mesh.widths)]
            for side, element in sides:
                forces[:, side, element] += laplace.transform(signal) / len(sides)
    return Excitation(s, at_ends, forces, w0 if w0.any() else None)


def _spread_forces(
    body: ReferenceLine, drive: Drive, mesh: Elements, laplace: LaplaceGrid
) -> ComplexArray:
    source, s = drive.fields.source, laplace.s[:, np.newaxis]
    x = (mesh.edges[:-1] + _POINTS[:, np.newaxis] * mesh.widths).reshape(-1, 1)
    if source.depends_on_time:
        parts = np.array_split(x, 1 + len(x) // _POINTS_AT_ONCE)
        force = np.hstack([laplace.transform(partial(source.at, part)) for part in parts])
    else:
        force = source.at(x) / s
    force = (force + drive.fields.initial_velocity.at(x)).reshape(len(s), 2, -1)
    # The exact element's hat functions sag, by this factor in the mean.
    half_phase = s * mesh.widths / mesh.means(body.speed) / 2
    sag = np.tanh(half_phase) / half_phase
    return np.asarray(_HATS @ force * (mesh.widths / 2 * sag)[:, np.newaxis])


def growth_rate(medium: ElementMedium, widths: Array) -> float:
    """A bound on how fast a negative Q makes a wave grow: that with both ends free."""
    if medium.potential.min() >= 0:
        return 0.0

    def at_edges(values: Array) -> Array:
        return np.convolve(values, [1, 1])

    mass, stiffness = medium.density * widths / 2, medium.section / widths
    lumped = at_edges(mass)
    diagonal = at_edges(stiffness + mass * medium.potential) / lumped
    beside = -stiffness / np.sqrt(lumped[:-1] * lumped[1:])
    if not np.isfinite(diagonal).all():
        return np.inf
    (lowest,) = eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))
    return float(np.sqrt(max(-lowest, 0)))
