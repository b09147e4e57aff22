"""One way in which an experiment may differ from its problem, and how a result tells of it."""

from dataclasses import dataclass
from typing import NamedTuple

from carleman_engine.inversion.terms.term import Term
from carleman_engine.problem.instrument import Calibration, Deviations


class EffectUnits(NamedTuple):
    scaled: float
    """The unit of an effect's sizes, in the scaled problem."""
    user: float
    """A scaled value times this is in the user's units."""


@dataclass(frozen=True)
class Effect:
    name: str
    least: float
    largest: float
    """The range of its standard deviation where it is present. Ordinary equipment lies within."""
    notable: float
    """From this size on it gets a warning."""
    gross: float
    """From this size on it is a mistake in the problem, and no fault of an instrument."""
    advice: str
    """What to check."""
    is_positive: bool = False
    is_noise: bool = False
    is_factor: bool = False
    may_be_late: bool = False
    """Only a negative size can be gross: a late wave leaves a pause, which proves it."""

    def term(
        self,
        experiment: int | None,
        units: EffectUnits,
        given: Calibration,
        candidates: float = 1.0,
    ) -> Term | None:
        """None if the user says that it is exact."""
        if given == "none":
            return None
        stated = getattr(given, self.name, None) if isinstance(given, Deviations) else None
        if stated is not None:
            scale = stated / units.user
            return Term(self.name, experiment, scale, scale, is_certain=True) if scale else None
        least, largest = self.least * units.scaled, self.largest * units.scaled
        return Term(
            self.name,
            experiment,
            least,
            largest,
            is_positive=self.is_positive,
            is_noise=self.is_noise,
            is_factor=self.is_factor,
            candidates=candidates,
        )


class Finding(NamedTuple):
    """A fitted term, as the result reports it."""

    effect: Effect
    term: Term
    sensor: int | None
    value: float
    deviation: float
    """Both are in the user's units."""
    size: float
    """In the unit of the effect's sizes."""
    is_clear: bool
    """Whether it is three deviations from none."""
    remark: str = ""
    unit: float = 1.0
    """That of `size`, in the scaled problem."""

    @property
    def is_gross(self) -> bool:
        return self.grossness > 1

    @property
    def grossness(self) -> float:
        """As a share of the size from which it is a mistake."""
        allowed = (STATED_DEVIATIONS if self.term.is_certain else SEEN_MARGIN) * self.term.largest
        size = -self.size if self.effect.may_be_late else abs(self.size)
        return max(size, 0) / max(self.effect.gross, allowed / self.unit)

    def row(self) -> dict[str, str | float | None]:
        return {
            "name": self.effect.name,
            "experiment": self.term.experiment,
            "sensor": self.sensor,
            "value": self.value,
            "deviation": self.deviation,
        }


STATED_DEVIATIONS = 5
"""A deviation that the user has stated allows so many times itself."""
SEEN_MARGIN = 1.5
"""The same for a scale that the record has shown, as an early pulse does."""
CLEARLY = 3
"""Deviations."""
LIKELY = 0.5
"""A term is reported from this probability on. Below, it only widens the band."""
