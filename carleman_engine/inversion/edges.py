"""A prior for a field at the nodes of a grid that is flat but for its edges.

Differences between neighbours are Gaussian, each with a variance of its own that follows the
field's steepness there. Fits that renew these variances minimise a penalty that grows as a low
power of the steepness, so a high edge costs little more than a low one and keeps its height.
Reference: Calvetti and Somersalo, Hypermodels in the Bayesian imaging framework, Inverse
Problems 24 (2008).

Beyond the grid the field is 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from carleman_engine.numerics.arrays import Array


def steepness(field: Array) -> Array:
    """At each node, the root of half the squared differences to all its neighbours."""
    squares = np.zeros(field.shape)
    for axis in range(field.ndim):
        steps = np.moveaxis(np.diff(field, axis=axis, prepend=0, append=0), axis, 0) ** 2
        squares += np.moveaxis(steps[1:] + steps[:-1], 0, axis) / 2
    return np.sqrt(squares)


@dataclass(frozen=True)
class EdgePrior:
    """Its penalty is strength · Σ weights · steepness², and its covariance is R Rᵀ."""

    weights: Array
    """At the nodes."""
    strength: float

    @classmethod
    def around(cls, field: Array, power: float, flat: float, cost: float) -> Self:
        """For a penalty of about `cost` in all, from steepness to this `power`.

        Below `flat`, as a share of the steepest, the penalty is a square.
        """
        steep = steepness(field)
        weights = ((steep / steep.max()) ** 2 + flat**2) ** (power / 2 - 1)
        return cls(weights, cost / float(np.sum(weights * steep**2)))

    def penalty(self, field: Array) -> float:
        """For all nodes in a row."""
        field = field.reshape(self.weights.shape)
        steps = (np.diff(field, axis=k, prepend=0, append=0) for k in range(field.ndim))
        return float(sum(np.sum(a * b**2) for a, b in zip(self._links, steps, strict=True)))

    def whiten(self, columns: Array) -> Array:
        """Apply Rᵀ to nodes × anything."""
        slabs = columns.reshape(len(self.weights), self.weights[0].size, -1).copy()
        for k, factors in enumerate(self._factors):
            inverse, coupling = (each.astype(columns.dtype, copy=False) for each in factors)
            slabs[k] = inverse @ (slabs[k] + coupling @ slabs[k - 1] if k else slabs[k])
        return slabs.reshape(columns.shape)

    def colour(self, columns: Array) -> Array:
        """Apply R to nodes × anything."""
        slabs = columns.reshape(len(self.weights), self.weights[0].size, -1).copy()
        for k, (inverse, coupling) in reversed(list(enumerate(self._factors))):
            slabs[k] = inverse.T @ slabs[k]
            if k:
                slabs[k - 1] += coupling.T @ slabs[k]
        return slabs.reshape(columns.shape)

    def variance(self) -> Array:
        """Of all nodes in a row."""
        found, carried = [], np.zeros((self.weights[0].size,) * 2)
        for inverse, coupling in reversed(self._factors):
            covariance = inverse.T @ (np.eye(len(inverse)) + carried) @ inverse
            found.append(np.diag(covariance))
            carried = coupling.T @ covariance @ coupling
        return np.concatenate(found[::-1])

    @cached_property
    def _links(self) -> list[Array]:
        """For each axis, the weight of each difference along it."""
        links = []
        for axis in range(self.weights.ndim):
            rows = np.moveaxis(self.weights, axis, 0)
            rows = np.concatenate([rows[:1], rows, rows[-1:]])
            links.append(np.moveaxis(self.strength * (rows[1:] + rows[:-1]) / 2, 0, axis))
        return links

    @cached_property
    def _factors(self) -> list[tuple[Array, Array]]:
        """The precision's Cholesky factor, by slabs across the first axis.

        Each has the inverse of its diagonal block, and minus the block before that. Products of
        whole blocks are ten times as fast as a banded solver.
        """
        across, *within = self._links
        size = self.weights[0].size
        numbers, inverse = np.arange(size).reshape(self.weights.shape[1:]), np.zeros((size, size))
        factors = []
        for k in range(len(self.weights)):
            coupling = across[k].reshape(-1, 1) * inverse.T
            block = np.diag((across[k] + across[k + 1]).ravel()) - coupling @ coupling.T
            for axis, links in enumerate(within):
                nodes, weights = np.moveaxis(numbers, axis, 0), np.moveaxis(links[k], axis, 0)
                block[nodes, nodes] += weights[1:] + weights[:-1]
                block[nodes[1:], nodes[:-1]] -= weights[1:-1]
            inverse = dtrtri(dpotrf(block, lower=True, clean=True)[0], lower=True)[0]
            factors.append((inverse, coupling))
        return factors
