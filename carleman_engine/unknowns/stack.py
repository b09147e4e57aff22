"""All unknown fields of a problem, as slices of one vector: the model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from carleman_engine.inversion.estimate import Curvature, Estimate, Start
from carleman_engine.inversion.joined import JoinedPrior
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.arrays import Array
from carleman_engine.unknowns.unknown import LinearUnknown, Unknown


@dataclass(frozen=True)
class Stack:
    members: tuple[Unknown, ...]
    """Several must all be modal fields."""

    def slices(self, model: Array) -> Iterator[tuple[Unknown, Array]]:
        """Each member with its rows of `model`."""
        return zip(self.members, np.split(model, self._starts[1:]), strict=True)

    def with_part(self, model: Array, number: int, part: Array) -> Array:
        parts = [part if k == number else old for k, (_, old) in enumerate(self.slices(model))]
        return np.concatenate(parts)

    def departures(self, model: Array) -> list[Array]:
        """Of each member, on its grid."""
        return [member.departure(part, member.grid) for member, part in self.slices(model)]

    def model_for(self, departures: Sequence[Array]) -> Array:
        pairs = zip(self._linear, departures, strict=True)
        return np.concatenate([member.part_for(departure) for member, departure in pairs])

    def reference(self) -> Array:
        """Its model, or that of the nearest fields within the limits."""
        return self.model_for(
            [each.map.within_limits(each.grid, np.zeros(each.grid.shape)) for each in self.members]
        )

    def start_at(self, model: Array, calibration: Calibration) -> Start[Any]:
        """With wide priors."""
        priors = [member.prior(part) for member, part in self.slices(model)]
        return Start(model, _joined(priors), calibration)

    def window_prior(self, model: Array, frequency: float, before: Any | None) -> Any:
        each = zip(self._linear, self.slices(model), self._priors(before), strict=True)
        return _joined([one.window_prior(part, frequency, last) for one, (_, part), last in each])

    def carried(
        self, coarser: "Stack", start: Start[Any], known: Likelihood | None = None
    ) -> Start[Any]:
        """A start on a coarser stack as one on this. `known` is the likelihood there."""
        found = zip(
            self._linear, coarser.slices(start.model), self._priors(start.prior), strict=True
        )
        parts, priors = zip(*(new.carried(*old, prior) for new, old, prior in found), strict=True)
        curvature = self._curvature(coarser, known) if known else None
        return Start(np.concatenate(parts), _joined(priors), start.calibration, None, curvature)

    def marginal(self, estimate: Estimate[Any, Any], number: int) -> Estimate[Any, Any]:
        """Of one member's slice, with the others integrated out."""
        if len(self.members) == 1:
            return estimate
        prior, first = estimate.prior.members[number], self._starts[number]
        part = slice(first, first + self.members[number].size)
        return replace(
            estimate,
            model=estimate.model[part],
            prior=prior,
            posterior=prior.posterior(
                estimate.prior.marginal(estimate.posterior.likelihood, number)
            ),
            solver_shift=estimate.solver_shift[part],
        )

    @property
    def _linear(self) -> Sequence[LinearUnknown]:
        """The starts and the refinements that ask for these serve no others."""
        return cast(Sequence[LinearUnknown], self.members)

    @property
    def _starts(self) -> list[int]:
        return [sum(each.size for each in self.members[:k]) for k in range(len(self.members))]

    def _priors(self, prior: Any) -> Sequence[Any]:
        return prior.members if isinstance(prior, JoinedPrior) else [prior] * len(self.members)

    def _curvature(self, coarser: "Stack", known: Likelihood) -> Curvature | None:
        places, wavenumbers = [], []
        for new, old, first in zip(self._linear, coarser.members, self._starts, strict=True):
            if (nesting := new.nesting(old)) is None:
                return None
            places.append(first + nesting[0])
            wavenumbers.append(nesting[1])
        coupled = np.concatenate(places)[known.coupled]
        return Curvature(coupled, known.block, np.concatenate(wavenumbers))


def _joined(priors: Sequence[Any]) -> Any:
    return priors[0] if len(priors) == 1 else JoinedPrior(tuple(priors))
