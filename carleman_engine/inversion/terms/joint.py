"""The likelihood of the field and the terms together, linearised about a point."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from carleman_engine.inversion.interfaces import Prior
from carleman_engine.inversion.likelihood import JITTER, Likelihood
from carleman_engine.inversion.terms.basis import MOST_DENSE
from carleman_engine.inversion.terms.evidence import Blocks, GridErrors, weigh_terms
from carleman_engine.inversion.terms.term import Belief, Calibration, Term
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.numerics.arrays import Array, Indices

# Of a term's own curvature. Where the field mimics it closer than this, the rest is rounding.
ROUNDING = 1e-10


@dataclass(frozen=True)
class JointLikelihood:
    plain: Likelihood
    """Of the field, with every term at 0."""
    cross: Array
    """J V⁻¹ Φᵀ."""
    pull: Array
    """Φ V⁻¹ r."""
    weights: Weights
    """Its scales play no part."""

    def marginal(self, weights: Weights) -> Likelihood:
        """Of the field, with the terms integrated out: the Schur complement."""
        if not len(weights.active):
            return self.plain
        cross = self.cross[:, weights.active]
        solved = weights.solve(cross.T)
        block = self.plain.block - cross @ solved
        block[np.diag_indices_from(block)] += JITTER * self.plain.diagonal
        gradient = self.plain.gradient - self.pull[weights.active] @ solved
        return replace(self.plain, gradient=gradient, block=block, diagonal=np.diag(block).copy())

    def generous_marginal(self, prior: Prior[Any], calibration: Calibration) -> Likelihood:
        """Of the field, as if all terms were present but those that would take an impossible sign.

        A negative filter sharpens the record. It would stand in for the field's own detail, whose
        prior would turn smooth, and leave that detail to be called slow noise.
        """
        basis = self.weights.basis
        scales = basis.spread(calibration.generous_scale)
        is_positive = basis.spread(lambda term: term.is_positive) > 0
        scales[is_positive & (self._minimum(prior, scales)[0] < 0)] = 0
        return self.marginal(self.weights.with_scales(scales))

    def weigh(
        self, prior: Prior[Any], calibration: Calibration, errors: GridErrors
    ) -> dict[Term, Belief]:
        """New beliefs, for the field under this prior."""
        basis = self.weights.basis
        terms = basis.terms
        beliefs: dict[Term, Belief] = {}
        scales = np.array([calibration.scale(term) for term in terms])
        presences = np.array([calibration.presence(term) for term in terms])
        everything, count = np.arange(basis.size)[np.newaxis], len(basis.model_terms)
        # Many channels count as independent of each other, which they are but for the field.
        rounds = (
            [[everything]]
            if basis.size <= MOST_DENSE
            else [[everything[:, :count]], basis.channels]
        )
        for groups in rounds:
            groups = [group for group in groups if group.size]
            for blocks in self._blocks(prior, groups, scales[basis.owners], errors):
                beliefs |= weigh_terms(terms, blocks, scales, presences)
        return {term: self._by_channel(term, belief) for term, belief in beliefs.items()}

    def _by_channel(self, term: Term, belief: Belief) -> Belief:
        basis = self.weights.basis
        owned = (basis.owners[channels] == basis.terms.index(term) for channels in basis.channels)
        count = next((len(is_own) for is_own in owned if is_own.any()), 1)
        mean, deviation = (part.reshape(count, -1) for part in (belief.mean, belief.deviation))
        return belief._replace(mean=mean, deviation=deviation)

    def _minimum(self, prior: Prior[Any], scales: Array) -> tuple[Array, Array]:
        """All coefficients at the joint minimum for these scales, and the data's pull there."""
        weights, values = self.weights.with_scales(scales), np.zeros(len(scales))
        pull = self.pull + prior.posterior(self.marginal(weights)).step @ self.cross
        if len(weights.active):
            values[weights.active] = -weights.solve(pull[weights.active])
        return values, pull + self.weights.gram @ values

    def _blocks(
        self, prior: Prior[Any], groups: list[Indices], scales: Array, errors: GridErrors
    ) -> list[Blocks]:
        """For each group of blocks × coefficients, with the field and all others integrated out."""
        if not groups:
            return []
        is_split = len(groups) > 1 or len(groups[0]) > 1
        minimum = self._minimum(prior, scales) if is_split and scales.any() else None
        scales[np.concatenate([group.ravel() for group in groups])] = 0
        others, gram = self.weights.with_scales(scales), self.weights.gram
        field, active = self.marginal(others), others.active
        posterior = prior.posterior(field)
        # At the mean, the prior's gradient balances the data's.
        balance = field.gradient + field.block @ posterior.step
        penalty = -float((field.point + posterior.step) @ balance)
        # A prior that suits the field makes these two equal. Far more is the work of a term.
        penalty = float(np.clip(penalty, posterior.freedom, 2 * posterior.freedom))
        found = []
        for group in groups:
            own = group.ravel()
            between = gram[active][:, own]
            between = between.toarray() if sparse.issparse(between) else between
            solved = others.solve(between)
            cross = self.cross[:, own] - self.cross[:, active] @ solved
            pull = self.pull[own] - self.pull[active] @ solved + posterior.step @ cross
            first, second = np.broadcast_arrays(group[:, :, np.newaxis], group[:, np.newaxis])
            alone = np.asarray(gram[first.ravel(), second.ravel()]).reshape(first.shape)
            left = np.vstack([between, cross]).T.reshape(*group.shape, -1)
            right = np.vstack([solved, posterior.covariance_times(cross)]).T.reshape(left.shape)
            reach = alone.diagonal(0, 1, 2)
            floor = ROUNDING * reach[:, :, np.newaxis] * np.eye(group.shape[1])
            curvature = alone - left @ right.transpose(0, 2, 1) + floor
            owners = self.weights.basis.owners[group[0]]
            pull = pull.reshape(group.shape)
            if minimum:  # Else each block would be asked to explain the faults of the others.
                values, slope = minimum
                pull = slope[group] - np.einsum("bij,bj->bi", curvature, values[group])
            found.append(Blocks(curvature, pull, owners, reach.sum(axis=0), penalty, errors))
        return found
