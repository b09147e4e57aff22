"""Weigh each term by its marginal likelihood, with the field and the other terms integrated out.

A term's prior is a mixture of Gaussians: absent, or present at one of several scales. It is
replaced by the one Gaussian that gives its coefficients the same posterior mean square. So a term
that the data rule out gets next to no scale, one that they show gets its own size, and one that
they cannot tell from the field keeps its prior's share, which then widens the band.
Reference: T. Minka, Expectation propagation for approximate Bayesian inference, UAI (2001).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carleman_engine.inversion.terms.term import Belief, Term
from carleman_engine.numerics.arrays import Array, Indices

# Scales of a present term, about three times apart.
SCALES = 5
# An instrument with one fault is likelier to have another: with k of K other terms present, the
# odds are (k + a) : (K − k + b). A flawless record then calls for one term in 200 by chance.
PRESENT, ABSENT = 0.4, 2.0
# A term that moves χ² by less than this is left out.
NEGLIGIBLE = 0.02
# Of the least scale of a term that is present.
MINUTE = 0.3
# Each sweep takes the terms in turn. They end when no term's freedom moves by more than the second.
SWEEPS, SETTLED = 6, 0.1
# Any prior likes a smaller field, and so pulls on a term that scales it: on the speed by twice its
# penalty, where Q goes with c². The posterior's volume, which a linear step holds fixed, cancels
# that. So a pull up to this multiple is no evidence, and may move the term by the second number
# times its scale.
FACTOR_PULL, FACTOR_BIAS = 2.5, 0.3
# Derivatives come from a cheap solver, and are off by this share. Where the field mimics a factor
# more closely, as it does the speed of a standing wave, their error would fit the model's own.
ROW_ERROR = 0.02
_TRIED = np.geomspace(1e-5, 1, 60)


class GridErrors(NamedTuple):
    """In χ², what may be the model's own error and no term."""

    excess: float = 0.0
    """The residual beyond what the noise gives."""
    floor: float = 0.0
    """A change of the data that is too small to be believed."""


class Blocks(NamedTuple):
    """−2 log likelihood = const + 2 pull · θ + θᵀ curvature θ, in independent blocks."""

    curvature: Array
    """Blocks × coefficients × coefficients."""
    pull: Array
    owners: Indices
    """For each coefficient of a block, its place among the terms."""
    reach: Array
    """Each coefficient's curvature if nothing else were free, summed over the blocks."""
    penalty: float
    """The field's own, xᵀ C⁻¹ x."""
    errors: GridErrors


def weigh_terms(
    terms: Sequence[Term], blocks: Blocks, scales: Array, presences: Array
) -> dict[Term, Belief]:
    """`scales` and `presences` are of all terms. Those of the blocks' own are updated in place."""
    beliefs: dict[Term, Belief] = {}
    members = {int(k): np.flatnonzero(blocks.owners == k) for k in np.unique(blocks.owners)}
    is_open = np.array([not term.is_certain for term in terms])
    for _ in range(SWEEPS):
        moved = 0.0
        for place, own in members.items():
            term, others = terms[place], is_open & (np.arange(len(terms)) != place)
            count = presences[others].sum()
            odds = (count + PRESENT) / (others.sum() - count + ABSENT) / term.candidates
            gains, vectors, pulls = _alone(blocks, own, scales[blocks.owners])
            slack = _slack(term, blocks, own, pulls.size) if term.is_factor else 0.0
            telling = pulls - np.clip(pulls, -slack, slack)
            scale, presences[place] = _matched_scale(term, odds, gains, telling)
            if slack and not (term.is_certain or telling.any()):
                scale = min(scale, FACTOR_BIAS / (np.abs(pulls).max() or 1.0))
            if scale**2 * blocks.reach[own].sum() < NEGLIGIBLE and not term.is_certain:
                scale = 0.0
            if not term.is_certain and _is_minute(term, blocks, own, gains, pulls):
                scale, presences[place] = 0.0, 0.0
            before, after = (np.sum(1 / (1 + s**2 * gains)) for s in (scales[place], scale))
            moved, scales[place] = max(moved, abs(after - before) / len(gains)), scale
            variances = scale**2 / (1 + scale**2 * gains)
            mean = -np.einsum("bij,bj->bi", vectors, variances * pulls)
            deviation = np.sqrt(np.einsum("bij,bj->bi", vectors**2, variances))
            beliefs[term] = Belief(scale, float(presences[place]), mean, deviation)
        if moved < SETTLED:
            break
    return beliefs


def _is_minute(term: Term, blocks: Blocks, own: Indices, gains: Array, pulls: Array) -> bool:
    """Whether the data hold it far below any real fault. It then stands for the grids' errors."""
    if not gains.all():
        return False
    square = float(np.mean((pulls / gains) ** 2 + 4 / gains))
    effect = square * float(blocks.reach[own].sum())
    return square < (MINUTE * term.least) ** 2 or effect < blocks.errors.floor


def _slack(term: Term, blocks: Blocks, own: Indices, count: int) -> float:
    """The pull on each of a factor's coefficients that is no evidence."""
    by_error = ROW_ERROR * np.sqrt(blocks.reach[own].sum() * blocks.errors.excess)
    if term.experiment is not None and count == 1:
        by_error = 0.0  # It would leave a lone sensor's gain to its offset and drift.
    return float(FACTOR_PULL * blocks.penalty + by_error) / count


def _alone(blocks: Blocks, own: Indices, scales: Array) -> tuple[Array, Array, Array]:
    """One term's curvature as eigenvalues and vectors, and its pull along them."""
    scales[own] = 0
    others = np.flatnonzero(scales)
    rows = blocks.curvature[:, own]
    curvature, pull = rows[:, :, own], blocks.pull[:, own]
    if len(others):
        scales = scales[others]
        inner = blocks.curvature[:, others[:, np.newaxis], others] * np.outer(scales, scales)
        cross = rows[:, :, others] * scales
        solved = np.linalg.solve(inner + np.eye(len(others)), cross.transpose(0, 2, 1))
        curvature = curvature - cross @ solved
        pull = pull - np.einsum("bo,boi->bi", blocks.pull[:, others] * scales, solved)
    gains, vectors = np.linalg.eigh(curvature)
    return np.maximum(gains, 0), vectors, np.einsum("bi,bij->bj", pull, vectors)


def _matched_scale(term: Term, odds: float, gains: Array, pulls: Array) -> tuple[float, float]:
    """The scale that stands in for the mixture, and the probability that the term is present."""
    if term.is_positive and pulls.sum() > 0:
        return 0.0, 0.0
    if term.is_certain:
        return term.largest, 1.0
    gains, squares = gains.ravel(), pulls.ravel() ** 2
    mixed = term.least * (term.largest / term.least) ** np.linspace(0, 1, SCALES)
    scales = np.append(mixed, term.largest * _TRIED)[:, np.newaxis]
    variances = scales**2 / (1 + scales**2 * gains)
    powers = variances.sum(axis=1) + variances**2 @ squares
    logs = (variances[:SCALES] @ squares - np.log1p(scales[:SCALES] ** 2 * gains).sum(axis=1)) / 2
    logs = np.append(logs + np.log(odds / SCALES), 0)
    weights = np.exp(logs - logs.max())
    weights = weights[:SCALES] / weights.sum()
    power = float(weights @ powers[:SCALES])
    if not power > powers[SCALES]:
        return 0.0, float(weights.sum())
    # Where the data alone fix the coefficients, every scale has the same power but for rounding.
    highest = float(np.sqrt(weights @ mixed**2))
    matched = np.interp(np.log(power), np.log(powers[SCALES:]), np.log(scales[SCALES:, 0]))
    return min(float(np.exp(matched)), highest), float(weights.sum())
