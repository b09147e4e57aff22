"""The best numbers for one hypothesis, by Levenberg and Marquardt's steps within bounds."""

from dataclasses import dataclass

import numpy as np

from carleman_engine.inversion.interfaces import Tick
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.sections.hypothesis import HIGHEST, Hypothesis
from carleman_engine.physics.sections.model import Evaluation, LineModel

# A fit ends at a step that gains less than this, in χ² for each datum's share of the residual.
SETTLED = 0.3
MOST_STEPS = 30
# Of each number's own curvature. It grows and falls by the third number.
LEAST_DAMPING, MOST_DAMPING, DAMPING_FACTOR = 1e-9, 1e2, 10.0


@dataclass(frozen=True)
class Fitted:
    hypothesis: Hypothesis
    residual: Array
    chi_square: float
    """With the penalty of the prior."""
    deviations: Array
    """Of all numbers."""
    rows: Array
    """Numbers that can move × m: the Jacobian over the noise, for one deviation of each prior."""
    covariance: Array
    remaining: Array
    """Of those numbers, in those deviations: the step that the fit has not taken."""


def fit(model: LineModel, hypothesis: Hypothesis, variance: Array, tick: Tick) -> Fitted:
    """`variance` is that of each of the m data."""
    values, means, deviations, low, high = hypothesis.table.T
    is_free, weights = deviations > 0, variance**-0.5
    scales = deviations[is_free]

    def tried(values: Array) -> tuple[Evaluation, Array, float]:
        solved = Evaluation(model, line := hypothesis.at(values))
        if line.heights.max(initial=0) > HIGHEST:
            return solved, 0 * weights, np.inf
        white = (solved.data - model.reading.data.ravel()) * weights
        return (
            solved,
            white,
            float(white @ white + np.sum(((values - means)[is_free] / scales) ** 2)),
        )

    def linearised(solved: Evaluation, white: Array, values: Array) -> tuple[Array, Array, Array]:
        rows = np.nan_to_num(solved.jacobian()[is_free] * scales[:, np.newaxis] * weights)
        return (
            rows,
            rows @ rows.T + np.eye(len(rows)),
            rows @ white + (values - means)[is_free] / scales,
        )

    values = np.clip(values, low, high)
    (solved, white, cost), damping = tried(values), LEAST_DAMPING
    for _ in range(MOST_STEPS):
        (rows, curvature, gradient), is_stale = linearised(solved, white, values), False
        least = SETTLED * cost / len(white)
        room = ((bound - values)[is_free] / scales for bound in (low, high))
        below, above, gain = *room, 0.0
        while damping <= MOST_DAMPING:
            step = _bounded_step(
                curvature * (1 + damping * np.eye(len(rows))), gradient, below, above
            )
            if not -step @ (2 * gradient + curvature @ step) > least:
                break
            moved = values.copy()
            moved[is_free] += scales * step
            trial = tried(moved := np.clip(moved, low, high))
            if (gain := cost - trial[2]) > 0:
                values, (solved, white, cost), is_stale = moved, trial, True
                damping = max(damping / DAMPING_FACTOR, LEAST_DAMPING)
                break
            damping = max(damping * DAMPING_FACTOR, 1e-5)
        tick()
        if not gain > least:
            break
    if is_stale:
        rows, curvature, gradient = linearised(solved, white, values)
    moves = ((low < values) & (values < high))[is_free]
    covariance = np.linalg.inv((curvature * (1 + 1e-13 * np.eye(len(rows))))[moves][:, moves])
    doubts = np.zeros(len(values))
    doubts[np.flatnonzero(is_free)[moves]] = scales[moves] * np.sqrt(np.abs(np.diag(covariance)))
    found, remaining = hypothesis.at(values), -covariance @ gradient[moves]
    cost = cost if np.isfinite(cost) else np.inf
    return Fitted(found, white / weights, cost, doubts, rows[moves], covariance, remaining)


def _bounded_step(curvature: Array, gradient: Array, below: Array, above: Array) -> Array:
    """Each number that would pass a bound is held there in turn, and the others are found anew."""
    step, is_free = np.zeros(len(gradient)), np.ones(len(gradient), dtype=bool)
    while is_free.any():
        pull = gradient[is_free] + curvature[is_free][:, ~is_free] @ step[~is_free]
        step[is_free] = -np.linalg.solve(curvature[is_free][:, is_free], pull)
        held = np.clip(step, below, above)
        if (held == step).all() or not np.isfinite(step).all():
            break
        worst = int(np.argmax(np.abs(held - step) * np.diag(curvature) ** 0.5))
        step[worst], is_free[worst] = held[worst], False
    return step
