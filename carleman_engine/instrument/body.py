"""What is seldom known exactly of the body itself. All experiments share these terms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.instrument.effect import CLEARLY, LIKELY, Effect, EffectUnits, Finding
from carleman_engine.inversion.terms.term import Calibration, Term, Values
from carleman_engine.problem.document import Problem

SPEED = Effect(
    "wave_speed",
    5e-4,
    0.05,
    2e-3,
    0.08,
    "wave_speed, the domain's size and the clock's rate",
    is_factor=True,
)
"""As a share of the stated speed."""

DAMPING = Effect("damping", 5e-3, 0.5, 0.02, 6.0, "`damping`", is_positive=True)
"""For each crossing."""


@dataclass(frozen=True)
class BodyTerms:
    effects: dict[Term, tuple[Effect, EffectUnits]]
    stated: dict[str, float]
    """What a value adds to, in the user's units."""

    @classmethod
    def of(cls, problem: Problem, scaling: Scaling, *, is_loss_expected: bool = False) -> Self:
        """A loss that is expected is reported with no warning."""
        damping = replace(DAMPING, notable=math.inf) if is_loss_expected else DAMPING
        terms = cls({}, {SPEED.name: problem.mean_speed, DAMPING.name: problem.uniform_damping})
        if problem.unknown != "wave_speed":
            terms = terms.adding(SPEED, EffectUnits(1.0, problem.mean_speed), problem)
        # A damping that is given is exact, unless a deviation is given with it.
        if problem.damping is None or getattr(problem.calibration, "damping", None):
            terms = terms.adding(damping, EffectUnits(1.0, 1 / scaling.time), problem)
        return terms

    def adding(self, effect: Effect, units: EffectUnits, problem: Problem) -> Self:
        term = effect.term(None, units, problem.calibration)
        return (
            self if term is None else replace(self, effects=self.effects | {term: (effect, units)})
        )

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(self.effects)

    def findings(self, calibration: Calibration) -> Iterator[Finding]:
        for term, (effect, units) in self.effects.items():
            belief = calibration.beliefs.get(term)
            if belief and belief.presence >= LIKELY:
                value, deviation = calibration.value(term), belief.deviation.item()
                shown = self.stated.get(term.name, 0.0) + value * units.user
                size, is_clear = value / units.scaled, abs(value) > CLEARLY * deviation
                yield Finding(effect, term, None, shown, deviation * units.user, size, is_clear)


def shared_value(values: Values, name: str) -> float:
    return values.get(Term(name, None, 0, 0), 0.0)
