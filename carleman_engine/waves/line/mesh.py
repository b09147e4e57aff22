"""Elements for a field that is constant around each node of a grid, and the medium in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.waves.direction import Direction
from carleman_engine.waves.line.model import Function, ReferenceLine

# A point this near an edge gets no edge of its own: so thin an element would cost digits.
_NEAR = 1e-7
# Samples of a known field in each element. They place its jumps to a 16th of an element.
_SUBSAMPLES = 8


@dataclass(frozen=True)
class Elements:
    edges: Array
    """Of the elements, from 0 to 1."""
    owners: Indices
    """For each element, the node of the grid whose value it takes."""

    @classmethod
    def of(cls, borders: Array, points: Array) -> Self:
        """`borders` lie between the grid's nodes. Each of `points` becomes an edge too."""
        edges = np.concatenate([[0.0], borders, [1.0]])
        for point in points:
            if np.abs(edges - point).min() > _NEAR:
                edges = np.insert(edges, np.searchsorted(edges, point), point)
        return cls(edges, np.searchsorted(borders, (edges[:-1] + edges[1:]) / 2))

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def gathering(self) -> sparse.csr_array:
        """Grid nodes × elements: sums over the elements of each node."""
        count = len(self.owners)
        return sparse.csr_array((np.ones(count), (self.owners, np.arange(count))))

    def edge_at(self, point: float) -> int:
        return int(np.abs(self.edges - point).argmin())

    def means(self, function: Function) -> Array:
        return element_means(function, self.edges)


def element_means(function: Function, edges: Array) -> Array:
    shares = (np.arange(_SUBSAMPLES) + 0.5) / _SUBSAMPLES
    points = edges[:-1, np.newaxis] + np.diff(edges)[:, np.newaxis] * shares
    return np.asarray(function(points.ravel()).reshape(points.shape).mean(axis=1))


@dataclass(frozen=True)
class ElementMedium:
    """A, c and Q in each element."""

    section: Array
    speed: Array
    potential: Array

    @classmethod
    def of(cls, body: ReferenceLine, mesh: Elements) -> Self:
        return cls(
            np.exp(mesh.means(lambda x: np.log(body.section(x)))),
            1 / mesh.means(lambda x: 1 / body.speed(x)),
            mesh.means(body.potential),
        )

    def moved(self, direction: Direction, amounts: Array) -> "ElementMedium":
        return ElementMedium(
            self.section * np.exp(direction.section * amounts),
            self.speed * np.exp(direction.speed * amounts),
            self.potential + direction.potential * amounts,
        )

    @property
    def density(self) -> Array:
        return self.section / self.speed**2
