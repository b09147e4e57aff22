"""The unknown field as a departure from its reference, and the medium that follows from it."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.instrument.body import DAMPING, SPEED, BodyTerms, shared_value
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.model import Coefficient, Medium, WaveModel

SPEED_UNIT = 0.1
"""A departure of 1 is this change of log c. It moves a wave about as a scaled Q of 1 to 10 does,
so the same priors serve both."""
# No trial takes the speed further from its reference, as the time step would have to follow.
WIDEST_SPEED_RATIO = 6.0


@dataclass(frozen=True)
class BoxUnknown:
    """A value is the scaled Q or c. A departure is Q − Q0, or log(c / c0) over SPEED_UNIT."""

    name: Coefficient
    model: WaveModel
    scaling: Scaling
    terms: BodyTerms
    limits: tuple[float, float]
    """Of the values, from `range` and `potential_bound`."""
    _references: dict[Grid, tuple[Medium, Mask]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        problem, scaling = experiment.problem, experiment.scaling
        name: Coefficient = "wave_speed" if problem.unknown == "wave_speed" else "potential"
        unit, (low, high) = _unit(name, scaling), problem.limits
        terms = BodyTerms.of(problem, scaling)
        return cls(name, experiment.model, scaling, terms, (low / unit, high / unit))

    @property
    def is_speed(self) -> bool:
        return self.name == "wave_speed"

    @property
    def unit(self) -> float:
        """A value times this is in the user's units."""
        return _unit(self.name, self.scaling)

    @property
    def slope(self) -> float:
        """Of Q or log c in the departure."""
        return SPEED_UNIT if self.is_speed else 1.0

    def bounded(self, bound: float | None) -> Self:
        if bound is None:
            return self
        return replace(self, limits=(max(self.limits[0], -bound), min(self.limits[1], bound)))

    def mask(self, grid: Grid) -> Mask:
        return self._reference(grid)[1]

    def values(self, grid: Grid, departure: Array) -> Array:
        reference = self._reference(grid)[0]
        if not self.is_speed:
            return reference.potential + departure
        widest = np.log(WIDEST_SPEED_RATIO)
        return np.asarray(
            reference.speed * np.exp(np.clip(SPEED_UNIT * departure, -widest, widest))
        )

    def is_at_widest(self, grid: Grid, departure: Array) -> bool:
        farthest = SPEED_UNIT * np.abs(departure[self.mask(grid)]).max()
        return self.is_speed and bool(farthest >= np.log(WIDEST_SPEED_RATIO))

    def departure(self, grid: Grid, values: Array) -> Array:
        reference = self._reference(grid)[0]
        if self.is_speed:
            return np.asarray(np.log(values / reference.speed) / SPEED_UNIT)
        return values - reference.potential

    def within_limits(self, grid: Grid, departure: Array) -> Array:
        values = self.values(grid, departure)
        held = np.clip(values, *self.limits)
        return np.where(held == values, departure, self.departure(grid, held))

    def medium(self, grid: Grid, departure: Array, terms: Values) -> Medium:
        reference, mask = self._reference(grid)
        # Nothing holds the modes outside the body, and they must not set the time step.
        values = self.values(grid, departure if self.model.body.is_box else departure * mask)
        damping = max(reference.damping + shared_value(terms, DAMPING.name), 0.0)
        if self.is_speed:
            return Medium(reference.potential, values, damping)
        return Medium(values, reference.speed * (1 + shared_value(terms, SPEED.name)), damping)

    def in_user_units(self, grid: Grid, departure: Array) -> Array:
        """Within the limits, and NaN outside the body."""
        values = self.unit * np.clip(self.values(grid, departure), *self.limits)
        return np.where(self.mask(grid), values, np.nan)

    def fields(self, grid: Grid, departure: Array) -> dict[str, Array]:
        """The potential, and the unknown under its own name."""
        known = self._reference(grid)[0].potential * self.scaling.potential
        return {
            "potential": np.where(self.mask(grid), known, np.nan),
            self.name: self.in_user_units(grid, departure),
        }

    def _reference(self, grid: Grid) -> tuple[Medium, Mask]:
        if grid not in self._references:
            self._references[grid] = self.model.medium(grid), self.model.body.mask(grid)
        return self._references[grid]


def _unit(name: Coefficient, scaling: Scaling) -> float:
    return scaling.length / scaling.time if name == "wave_speed" else scaling.potential
