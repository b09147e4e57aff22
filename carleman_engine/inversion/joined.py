"""One prior for several fields, each a slice of the model with a spectrum of its own."""

from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from carleman_engine.inversion.likelihood import JITTER, Likelihood
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.inversion.spectrum import SpectralPrior
from carleman_engine.numerics.arrays import Array


@dataclass(frozen=True)
class JoinedPrior:
    members: tuple[SpectralPrior, ...]

    def posterior(self, likelihood: Likelihood) -> DiagonalPosterior:
        return DiagonalPosterior(likelihood, self._variances(likelihood.point))

    def condition(
        self, likelihood: Likelihood, *, thorough: bool
    ) -> tuple[Self, DiagonalPosterior]:
        """Each member in turn, with the other fields integrated out."""
        prior = self
        for number, member in enumerate(self.members):
            members = list(prior.members)
            members[number] = member.condition(
                prior.marginal(likelihood, number), thorough=thorough
            )[0]
            prior = replace(prior, members=tuple(members))
        return prior, prior.posterior(likelihood)

    def marginal(self, likelihood: Likelihood, number: int) -> Likelihood:
        """Of one member's slice: the Schur complement of the others with their priors."""
        part, coupled, block = self._slices[number], likelihood.coupled, likelihood.block
        is_kept = (part.start <= coupled) & (coupled < part.stop)
        others, kept = coupled[~is_kept], coupled[is_kept] - part.start
        variances = self._variances(likelihood.point)[others]
        cross, stiffened = block[~is_kept][:, is_kept], likelihood.stiffened_block()
        solved = np.linalg.solve(stiffened[~is_kept][:, ~is_kept] + np.diag(1 / variances), cross)
        gradient, diagonal = likelihood.gradient[part].copy(), likelihood.diagonal[part].copy()
        pull = likelihood.gradient[others] + likelihood.point[others] / variances
        gradient[kept] -= pull @ solved
        alone = block[is_kept][:, is_kept]
        block = alone - cross.T @ solved + np.diag(JITTER * np.diag(alone))
        diagonal[kept] = np.diag(block)
        return Likelihood(likelihood.point[part], gradient, kept, block, diagonal)

    @property
    def _slices(self) -> list[slice]:
        ends = accumulate((member.modes.count for member in self.members), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    def _variances(self, point: Array) -> Array:
        pairs = zip(self.members, self._slices, strict=True)
        return np.concatenate([member.variances(point[part]) for member, part in pairs])
