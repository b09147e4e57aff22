"""Choose the few columns that explain white data best, by their marginal likelihood.

The data are y = Σ_j b_j u_j + white noise, where a chosen b_j is N(0, 1) and any other is 0. A
sweep of the Gram matrix takes a column in or out, and leaves every other column's gain on show.
Reference: J. Goodnight, A tutorial on the SWEEP operator, The American Statistician 33 (1979).
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.blas import dger

from carleman_engine.numerics.arrays import Array

# A change of the deviance below this is no reason to move, so rounding cannot go in circles.
LEAST_GAIN = 0.1


class Stepwise:
    def __init__(self, columns: Array, data: Array, costs: Array) -> None:
        """`costs` is −2 log of the prior odds of each column."""
        both = np.column_stack([columns, data])
        self._gram = np.asfortranarray(both.T @ both)
        self._gram[np.arange(len(costs)), np.arange(len(costs))] += 1
        self._costs = costs
        self.is_chosen = np.zeros(len(costs), dtype=bool)
        self.deviance = float(data @ data)

    def choose(self, columns: Iterable[int]) -> None:
        for column in columns:
            self._sweep(column)

    def improve(self, most: int) -> None:
        """Add, drop and exchange columns for as long as that gains, with at most `most` chosen."""
        for _ in range(4 * most):
            changes = self._changes()
            if self.is_chosen.sum() >= most:
                changes[~self.is_chosen] = np.inf
            best = int(changes.argmin())
            if changes[best] < -LEAST_GAIN:
                self._sweep(best)
            elif not self._exchange():
                return

    def _exchange(self) -> bool:
        before = self.deviance
        for column in np.flatnonzero(self.is_chosen).tolist():
            self._sweep(column)
            changes = np.where(self.is_chosen, np.inf, self._changes())
            best = int(changes.argmin())
            self._sweep(best if changes[best] < changes[column] - LEAST_GAIN else column)
        return self.deviance < before - LEAST_GAIN

    def _changes(self) -> Array:
        """Of the deviance, if each column were taken in or out."""
        # The prior's precision keeps a pivot at 1 or more, but for rounding.
        pivots = np.where(
            self.is_chosen, self._gram.diagonal()[:-1], np.maximum(self._gram.diagonal()[:-1], 1)
        )
        costs = np.where(self.is_chosen, -self._costs, self._costs)
        return np.asarray(np.log(np.abs(pivots)) - self._gram[:-1, -1] ** 2 / pivots + costs)

    def _sweep(self, column: int) -> None:
        self.deviance += float(self._changes()[column])
        own = self._gram[:, column].copy()
        pivot = own[column] if self.is_chosen[column] else max(own[column], 1)
        self._gram = dger(-1 / pivot, own, own, a=self._gram, overwrite_a=True)
        self._gram[:, column] = self._gram[column] = own / abs(pivot)
        self._gram[column, column] = -1 / pivot
        self.is_chosen[column] ^= True
