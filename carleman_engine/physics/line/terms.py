"""The terms of a line's body: its speed, and the laws of loss that its kind may have."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.instrument.body import DAMPING, SPEED, BodyTerms
from carleman_engine.instrument.effect import LIKELY, Effect, EffectUnits
from carleman_engine.inversion.terms.term import Calibration, Term
from carleman_engine.problem.document import Problem
from carleman_engine.waves.line import losses
from carleman_engine.waves.line.losses import Loss

# In the middle of the band: the range of a loss in nepers for each crossing, and of the share by
# which dispersion slows the wave.
DECAY, SLOWING = (0.005, 0.4), (1e-3, 0.03)
# The step in the speed for its derivative. It moves the highest frequency by a 30th of a radian.
SPEED_STEP = 1e-5


@dataclass(frozen=True)
class LineTerms:
    body: BodyTerms
    laws: dict[Term, Loss]

    @classmethod
    def of(cls, problem: Problem, scaling: Scaling, frequency: float, *, disperses: bool) -> Self:
        """`frequency` is the middle of the band. Only a transmission can show dispersion."""
        body = BodyTerms.of(problem, scaling, is_loss_expected=problem.starts_undisplaced)
        laws = {losses.DAMPING.name: losses.DAMPING}
        if problem.damping is None and getattr(problem.calibration, DAMPING.name, None) != 0:
            laws |= {law.name: law for law in losses.BY_UNKNOWN[problem.unknown]}
        if disperses and problem.unknown in ("section", "impedance"):
            laws[losses.DISPERSION.name] = losses.DISPERSION
        for law in list(laws.values())[1:]:
            least, largest = SLOWING if law.is_lossless else DECAY
            effect = Effect(
                law.name, least, largest, math.inf, math.inf, "", is_positive=not law.is_lossless
            )
            unit = (1 if law.is_lossless else 2 / frequency) / law.size_at(frequency)
            body = body.adding(effect, EffectUnits(unit, scaling.time**law.time_power), problem)
        return cls(body, {term: laws[term.name] for term in body.terms if term.name in laws})

    def loss(
        self, calibration: Calibration, frequency: float, scaling: Scaling
    ) -> dict[str, float] | None:
        """Of the laws that were fitted, near this frequency. Their doubts count as independent."""
        fitted = [term for term in self.laws if calibration.presence(term) >= LIKELY]
        if not fitted:
            return None
        errors = np.diag([calibration.beliefs[term].deviation.item() for term in fitted])
        values, laws = (
            np.array(list(map(calibration.value, fitted))),
            [self.laws[term] for term in fitted],
        )
        return losses.in_decibels(laws, values, errors, frequency, scaling.time, scaling.length)

    @property
    def speed(self) -> Term | None:
        return next((term for term in self.body.terms if term.name == SPEED.name), None)

    @property
    def terms(self) -> tuple[Term, ...]:
        """The laws first."""
        return (*self.laws, *filter(None, [self.speed]))
