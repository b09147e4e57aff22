"""A rival to a lone sensor's faults: a slightly wrong w0, which another Q makes look like them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Axes
from carleman_engine.problem.wording import as_words
from carleman_engine.waves.model import KnownField

MIMICKED = ("gain", "offset", "drift", "slow_noise")
BENDS = 8
"""A shape that was drawn or guessed errs in its outline, so each is half as large as the last."""
# Deviations of the broadest bend, as shares of w0's span. Beyond them the faults would be gross.
SIZES = np.geomspace(0.01, 0.3, 4)
# The odds before the record is seen: of a wrong w0, and of each fault of a sensor.
SHAPE_ODDS, FAULT_ODDS = 0.05, 0.2
# With lower odds after it, every true gain and offset would pay with a band many times as wide.
LEAST_ODDS = 0.25


@dataclass(frozen=True)
class Bent:
    """A field on the unit interval, plus a polynomial that is 0 at both ends."""

    field: KnownField
    degree: int
    depends_on_time = False
    is_zero = False

    def on_grid(self, axes: Axes, times: Array | None = None) -> Array:
        return self.field.on_grid(axes, times) + self._bend(axes[0])

    def at(self, points: Array, times: Array | None = None) -> Array:
        return self.field.at(points, times) + self._bend(np.ravel(points))

    def _bend(self, x: Array) -> Array:
        span = np.ptp(self.field.on_grid((np.linspace(0, 1, 33),)))
        shape = 4 * x * (1 - x) * np.polynomial.Legendre.basis(self.degree)(2 * x - 1)
        return np.asarray(span * shape / 2**self.degree)


def likely_bends(
    count: int, data: Array, common: Array, faults: Array, bends: Array
) -> Array | None:
    """Draws × bends, whose squares sum to their posterior mean square. None if they are unlikely.

    The data are white noise, `common`, and either `count` faults or the bends. Those three are
    rows, with coefficients that are N(0, 1).
    """
    rows = np.vstack([faults, bends, data])
    cross, inner = common @ rows.T, common @ common.T
    inner[np.diag_indices_from(inner)] += 1 + 1e-12 * np.diag(inner)
    solved = cho_solve(cho_factor(inner), cross)
    left = rows - solved.T @ common
    gram = left @ left.T + solved.T @ solved

    def evidence(own: slice, size: float) -> tuple[float, Array]:
        gains, vectors = np.linalg.eigh(size**2 * gram[own, own])
        kept = 1 / (1 + np.maximum(gains, 0))
        pulls = size * gram[-1, own] @ vectors
        mean = size * vectors @ (kept * pulls)
        moments = np.outer(mean, mean) + size**2 * (vectors * kept) @ vectors.T
        return float(kept @ pulls**2 + np.log(kept).sum()) / 2, moments

    logs, moments = zip(*(evidence(slice(len(faults), -1), size) for size in SIZES), strict=True)
    total = np.logaddexp.reduce(logs)
    lead = total - np.log(len(SIZES)) - evidence(slice(len(faults)), 1.0)[0]
    if lead < np.log(LEAST_ODDS * FAULT_ODDS**count / SHAPE_ODDS):
        return None
    squares, vectors = np.linalg.eigh(np.tensordot(np.exp(np.array(logs) - total), moments, 1))
    return np.asarray(vectors * np.sqrt(np.abs(squares))).T


def shape_warning(faults: list[str]) -> Notice:
    return Notice(
        "calibrated",
        f"What was fitted as the sensor's {' and '.join(map(as_words, faults))} may well be an "
        "error in initial_displacement instead. The band was widened to hold both. Check "
        "initial_displacement, or state in `calibration` how far off the sensor can be.",
    )
