"""The coefficients of one leapfrog step in a medium. With ρ = exp(−γτ/2) and m a node's mass:

    W⁺ = (1 + ρ²) W − ρ² W⁻ + (ρτ²/m) (c²ΔW − QW + f) + (1 − 1/m) (g⁺ − (1 + ρ²) g + ρ² g⁻)

The mass is 1 except beside a curved boundary.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves.forcing import Forcing
from carleman_engine.waves.kernels import HELD, Links, Reals, Sampler, Stencil
from carleman_engine.waves.mesh import Mesh
from carleman_engine.waves.model import Coefficient, Medium

# A wave that loses e^20 in one step is gone. The first step divides by ρ².
_LARGEST_LOSS = 20.0


class Scheme:
    """Arrays over the nodes of a level, in one precision."""

    def __init__(
        self,
        mesh: Mesh,
        time_step: float,
        medium: Medium,
        precision: type[np.floating[Any]] = np.float64,
    ) -> None:
        self._mesh, self.precision = mesh, precision
        self.decay = decay = math.exp(-min(medium.damping * time_step / 2, _LARGEST_LOSS))
        self._force = force = decay * time_step**2 * mesh.is_active
        force[mesh.cut_nodes] /= mesh.cut_masses
        is_uniform = np.ndim(medium.speed) == 0 and not len(mesh.cut_nodes)
        speed = medium.speed if np.ndim(medium.speed) == 0 else self._embed(medium.speed)
        self.stiffness: Array = force * speed**2
        """The factor on ΔW, which is zero at held nodes."""

        self._centre = mesh.own_weights * self.stiffness
        own = 1 + decay**2 + self._centre - force * self._embed(medium.potential)

        factor = decay * time_step**2 * float(np.max(speed)) ** 2 if is_uniform else 1.0
        self.gain = None if is_uniform else self.stiffness.astype(precision, copy=False)
        self.stencil = Stencil(
            mesh.spans,
            tuple(map(np.uint64, mesh.offsets)),
            tuple(precision(factor * coupling) for coupling in mesh.couplings),
            np.where(mesh.is_active, own, HELD).astype(precision, copy=False),
            precision(decay**2),
        )
        self.links = self.scaled(mesh.links)

    @cached_property
    def transposed_links(self) -> Links:
        links = self._mesh.links
        return self.scaled(self._mesh.active_links(links.columns, links.rows, links.weights))

    def scaled(self, links: Links) -> Links:
        """Times the stiffness of each row."""
        weights = links.weights * self.stiffness[links.rows]
        return Links(links.rows, links.columns, weights.astype(self.precision, copy=False))

    def forced(self, links: Links) -> Links:
        """Times each row's factor on f."""
        return self.as_links(links.rows, links.columns, links.weights * self._force[links.rows])

    def feeds(self, forcing: Forcing) -> Links:
        """From the places that the forcing adds to a level."""
        mesh, count = self._mesh, len(forcing.ahead)
        followers, share = mesh.cut_nodes[:count], 1 - 1 / mesh.cut_masses[:count]
        feeds = [
            (followers, forcing.ahead, share),
            (followers, forcing.behind, -(self.decay**2) * share),
            self.forced(forcing.pulses),
        ]
        return self.as_links(*map(np.concatenate, zip(*feeds, strict=True)))

    def as_links(
        self, rows: NDArray[np.integer], columns: NDArray[np.integer], values: Reals
    ) -> Links:
        return Links(
            rows.astype(np.uint32), columns.astype(np.uint32), values.astype(self.precision)
        )

    def centre(self, unknown: Coefficient) -> Reals | None:
        """Makes `kernels.advance` keep what a change of the unknown scatters."""
        return None if unknown == "potential" else self._centre.astype(self.precision)

    def scattering(self, unknown: Coefficient) -> Array:
        """A step changes by this, times the change of the unknown, times what was kept."""
        return np.asarray(-self._force if unknown == "potential" else 2.0 * self._mesh.is_active)

    def gradient(self, unknown: Coefficient, correlation: Reals) -> Array:
        """As a level, from what `kernels.advance_adjoint` summed."""
        mesh, gradient = self._mesh, np.zeros(self._mesh.size)
        scattered = self.scattering(unknown) * correlation
        np.divide(scattered, self.stiffness, out=gradient[: mesh.nodes], where=mesh.is_active)
        return gradient

    def _embed(self, values: Any) -> Array:
        return self._mesh.embed(values, self._mesh.nodes)


def as_sampler(matrix: sparse.csr_array, precision: type[np.floating[Any]] = np.float64) -> Sampler:
    counts = np.diff(matrix.indptr)
    starts = np.append(0, np.cumsum(-(-counts // 4)))
    nodes, weights = np.empty((starts[-1], 4), np.uint32), np.zeros((starts[-1], 4), precision)
    # A spare entry names a node of its own sensor, as others may hold no number.
    nodes[:] = matrix.indices[np.repeat(matrix.indptr[:-1], np.diff(starts)), np.newaxis]
    places = np.arange(counts.sum()) + np.repeat(4 * starts[:-1] - matrix.indptr[:-1], counts)
    nodes.ravel()[places], weights.ravel()[places] = matrix.indices, matrix.data
    return Sampler(starts.astype(np.uint32), nodes, weights)
