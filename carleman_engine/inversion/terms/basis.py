"""The derivative Φ of all data in all terms' coefficients: p × m, and mostly zero."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from carleman_engine.inversion.terms.term import ChannelTerm, Term
from carleman_engine.numerics.arrays import Array, Indices

# With more coefficients than this, their Gram matrix is kept sparse.
MOST_DENSE = 400
# Their transposed copy stays in the processor's cache.
VECTORS_AT_ONCE = 16

Gram = Any
"""An array, or a CSR array."""


@dataclass(frozen=True)
class TermColumns:
    """Of one dataset."""

    terms: tuple[Term, ...]
    rows: Array
    """Terms × data."""
    channel_terms: tuple[ChannelTerm, ...]


class TermBasis:
    """The model's terms come first. Then come each dataset's channels, one after another."""

    def __init__(self, parts: Sequence[TermColumns]) -> None:
        self._parts = tuple(parts)
        self.model_terms = tuple(dict.fromkeys(term for part in parts for term in part.terms))
        self.terms = list(self.model_terms)
        self._rows = [part.rows for part in parts]
        self._ends = np.cumsum([part.rows.shape[1] for part in parts])[:-1]
        self._columns: list[Array] = []
        self.places: list[Indices] = []
        """For each dataset, its coefficients in the order of `own_products`."""
        self.channels: list[Indices] = []
        """For each dataset, channels × the coefficients of one channel."""
        owners = [np.arange(len(self.terms))]
        for part in parts:
            stacks = [columns.transpose(1, 0, 2) for _, columns in part.channel_terms]
            columns = np.concatenate(stacks or [np.zeros((1, part.rows.shape[1], 0))], axis=2)
            count, _, width = columns.shape
            channels = sum(map(len, owners)) + np.arange(count * width).reshape(count, width)
            shared = np.array([self.terms.index(term) for term in part.terms], dtype=np.int64)
            own = len(self.terms) + np.arange(len(stacks))
            owners.append(np.tile(np.repeat(own, [stack.shape[2] for stack in stacks]), count))
            self.terms += [term for term, _ in part.channel_terms]
            self._columns.append(columns)
            self.channels.append(channels)
            self.places.append(np.append(shared, channels))
        self.owners: Indices = np.concatenate(owners).astype(np.int64)
        """For each coefficient, its place in `terms`."""

    @property
    def arguments(self) -> tuple[object, ...]:
        return (self._parts,)

    @property
    def size(self) -> int:
        return len(self.owners)

    def spread(self, value_of: Callable[[Term], float]) -> Array:
        return np.array([value_of(term) for term in self.terms], dtype=float)[self.owners]

    def own_products(self, dataset: int, vectors: Array, weights: Array) -> Array:
        """Vectors × the dataset's data in. Out come vectors × its `places`."""
        columns = self._columns[dataset]
        count, length, _ = columns.shape
        weighted = columns * weights.reshape(length, count).T[:, :, np.newaxis]
        stacked = vectors.reshape(len(vectors), length, count)
        by_channel = np.empty((len(vectors), count, columns.shape[2]))
        for first in range(0, len(vectors), VECTORS_AT_ONCE):
            part = slice(first, first + VECTORS_AT_ONCE)
            turned = np.ascontiguousarray(stacked[part].transpose(2, 0, 1))
            by_channel[part] = (turned @ weighted).transpose(1, 0, 2)
        by_term = vectors @ (self._rows[dataset] * weights).T
        return np.hstack([by_term, by_channel.reshape(len(vectors), -1)])

    def times(self, data: Array) -> Array:
        """Φ · data."""
        products = np.zeros(self.size)
        for dataset, part in enumerate(np.split(data, self._ends)):
            ones = np.ones_like(part)
            products[self.places[dataset]] += self.own_products(dataset, part[np.newaxis], ones)[0]
        return products

    def combined(self, coefficients: Array) -> Array:
        """Φᵀ · coefficients."""
        parts = zip(self._rows, self._columns, self.places, self.channels, strict=True)
        return np.concatenate(
            [
                coefficients[places[: len(rows)]] @ rows
                + (columns @ coefficients[channels][:, :, np.newaxis])[:, :, 0].T.ravel()
                for rows, columns, places, channels in parts
            ]
        )

    def gram(self, variance: Array) -> Gram:
        """Φ V⁻¹ Φᵀ."""
        entries = []
        for dataset, weights in enumerate(np.split(1 / variance, self._ends)):
            rows, columns = self._rows[dataset], self._columns[dataset]
            places, channels, count = self.places[dataset], self.channels[dataset], len(rows)
            weighted = columns * weights.reshape(-1, len(columns)).T[:, :, np.newaxis]
            within = columns.transpose(0, 2, 1) @ weighted
            entries.append((within, channels[:, :, np.newaxis], channels[:, np.newaxis]))
            if count:
                across = self.own_products(dataset, rows, weights)
                entries.append((across, places[:count, np.newaxis], places))
                entries.append((across[:, count:], places[count:], places[:count, np.newaxis]))
        flat = ([part.ravel() for part in np.broadcast_arrays(*entry)] for entry in entries)
        values, first, second = map(np.concatenate, zip(*flat, strict=True))
        if self.size > MOST_DENSE:
            return sparse.csr_array((values, (first, second)), shape=(self.size, self.size))
        dense = np.bincount(first * self.size + second, values, self.size**2)
        return dense.reshape(self.size, self.size)
