"""The discrete Carleman functional, as Kronecker products of factors in time and in space.

    J(z) = |Lz|² + (s/h) |Bz − μ|² + s³ |z|²_O + s h² |Hz − ν|²,   each row weighted by exp(sφ)

L is the wave operator, B the flux −z/h at observed nodes, H the mixed difference in time and along
each axis, and O the region βt > |x − x0|. In the unknown y = exp(sφ) z, entry (row, column) of each
operator is multiplied by exp(sφ_row − sφ_column). That conjugation is exact, and leaves no large
factor in the matrix. As φ is a sum of a part in time and one in space, it acts on each factor
alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from carleman_engine.carleman.system.lattice import FluxRows, Lattice
from carleman_engine.carleman.system.stages import split_into_stages
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import points_of


@dataclass(frozen=True)
class Functional:
    """Everything in J but the potential and the data. Equal functionals have equal matrices."""

    lattice: Lattice
    weight: Weight
    observed: tuple[tuple[int, bytes], ...]
    """Each observed face, with the bytes of the mask of its flux rows that have data."""
    penalty: bool

    @cached_property
    def time_wave(self) -> sparse.csr_array:
        """∂tt, with rows at levels 1..steps − 1."""
        exponent = self.weight.time_exponent(self.lattice.times)
        return second_difference(exponent, self.lattice.time_step)[:, 1:]

    @cached_property
    def time_slope(self) -> sparse.csr_array:
        """∂t, with rows between the levels."""
        times = self.lattice.times
        exponent = self.weight.time_exponent
        slope = first_difference(exponent(times), exponent(midpoints(times)))
        return slope[:, 1:] / self.lattice.time_step

    @cached_property
    def _exponent(self) -> Array:
        return self.weight.space_exponent(self.lattice.interior_points())

    def space_wave(self, potential: Array | None) -> sparse.csr_array:
        """−c²Δ + q, for q at the interior nodes. None is zero."""
        return self._conjugated(self.lattice.space_wave(potential), self._exponent)

    @property
    def space_slopes(self) -> Iterator[sparse.csr_array]:
        """h ∂x along each axis, with rows between the nodes."""
        axes = self.lattice.grid.axes
        for axis, x in enumerate(axes):
            between = tuple(midpoints(x) if k == axis else y[1:-1] for k, y in enumerate(axes))
            plain = first_difference(np.zeros(len(x)), np.zeros(len(x) - 1))[:, 1:-1]
            slope = self._along(axis, plain) @ sparse.diags_array(self.lattice.is_inside * 1.0)
            yield self._conjugated(slope, self.weight.space_exponent(points_of(between)).ravel())

    @cached_property
    def space_penalty(self) -> sparse.csr_array:
        """The high-frequency term is time_slopeᵀ time_slope ⊗ this."""
        factor = self.weight.s if self.penalty else 0.0
        return sparse.csr_array(sum(factor * (slope.T @ slope) for slope in self.space_slopes))

    @cached_property
    def boundary(self) -> FluxRows:
        """Those that have data."""
        parts = [
            [values[np.frombuffer(covered, dtype=bool)] for values in self.lattice.flux_rows(face)]
            for face, covered in self.observed
        ]
        return FluxRows(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _flux_entries(self) -> Array:
        rows = self.boundary
        rise = self.weight.space_exponent(rows.points) - self._exponent[rows.neighbours]
        entries: Array = -np.exp(rise) / rows.depths
        return entries

    @cached_property
    def flux_factors(self) -> Array:
        """The one entry of (s/h) B in each row."""
        return self.weight.s * self.boundary.areas * self._flux_entries

    @cached_property
    def boundary_term(self) -> Array:
        """(s/h) BᵀB for one level, which is diagonal."""
        squares = self.flux_factors * self._flux_entries
        return np.bincount(self.boundary.neighbours, squares, self.lattice.nodes).astype(float)

    @cached_property
    def first_late_level(self) -> Array:
        """For each interior node, its first level inside O, counting level 1 as 0.

        All that is outside the body counts as O, which keeps the matrix definite there.
        """
        distance = np.sqrt(self._exponent / self.weight.s) * self.lattice.is_inside
        # Nodes exactly on the edge of O stay outside it, whatever the rounding.
        return np.asarray(np.floor(distance / (self.weight.beta * self.lattice.time_step) + 1e-9))

    def feedback(self, source: Array) -> Array:
        """The conjugated factor from y at level 1 to η · source · ∂t z(0), at the rows of L."""
        lattice, weight = self.lattice, self.weight
        times = lattice.times[1:-1]
        (whole,) = split_into_stages(weight, progressive=False)
        decay = np.exp(weight.time_exponent(times) - weight.time_exponent(times[:1]))
        factor = whole.cutoff(weight.phi(times, lattice.interior_points()))
        factor *= source.reshape(factor.shape) * decay[:, None] / lattice.time_step
        return np.asarray(factor * lattice.is_inside)

    def _conjugated(self, matrix: sparse.csr_array, row_exponent: Array) -> sparse.csr_array:
        entries = matrix.tocoo()
        values = entries.data * np.exp(row_exponent[entries.row] - self._exponent[entries.col])
        return sparse.csr_array((values, (entries.row, entries.col)), matrix.shape)

    def _along(self, axis: int, factor: sparse.csr_array) -> sparse.csr_array:
        shape = self.lattice.interior_shape
        if len(shape) == 1:
            return factor
        before = sparse.eye_array(math.prod(shape[:axis]))
        after = sparse.eye_array(math.prod(shape[axis + 1 :]))
        return sparse.kron(sparse.kron(before, factor, "csr"), after, "csr")


def midpoints(nodes: Array) -> Array:
    return (nodes[1:] + nodes[:-1]) / 2


def second_difference(exponent: Array, step: float) -> sparse.csr_array:
    """The three-point second derivative at inner nodes, conjugated by exp(exponent)."""
    inner = exponent[1:-1]
    diagonals = [
        np.exp(inner - exponent[:-2]),
        np.full(inner.size, -2.0),
        np.exp(inner - exponent[2:]),
    ]
    shape = (inner.size, exponent.size)
    return sparse.diags_array(diagonals, offsets=[0, 1, 2], shape=shape, format="csr") / step**2


def first_difference(exponent: Array, row_exponent: Array) -> sparse.csr_array:
    """The difference between neighbouring nodes, conjugated likewise."""
    diagonals = [-np.exp(row_exponent - exponent[:-1]), np.exp(row_exponent - exponent[1:])]
    shape = (row_exponent.size, exponent.size)
    return sparse.diags_array(diagonals, offsets=[0, 1], shape=shape, format="csr")
