"""The medium on a grid, for a departure of the unknown and the terms of the body."""

from dataclasses import dataclass, field
from typing import Self, cast

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.body import DAMPING, SPEED, BodyTerms, shared_value
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.unknowns.maps import FieldMap, Ratios, field_map
from carleman_engine.waves.model import Coefficient, Medium, WaveModel

RATIOS = Ratios(slope=0.1, unseen=0.2, most=6.0)
"""A tenth of log c moves a wave about as a scaled Q of 1 to 10 does, so the same priors serve both.
No trial takes the speed beyond the last factor, as the time step would have to follow."""


@dataclass(frozen=True)
class GridBody:
    _references: dict[Grid, Medium] = field(default_factory=dict, init=False)
    model: WaveModel
    field: FieldMap
    terms: BodyTerms

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        problem = experiment.problem
        terms = BodyTerms.of(problem, experiment.scaling)
        return cls(experiment.model, field_map(problem, problem.unknown, RATIOS), terms)

    @property
    def coefficient(self) -> Coefficient:
        """In which the solvers take their derivatives."""
        return cast(Coefficient, self.field.name)

    @property
    def slope(self) -> float:
        """Of that coefficient in the departure."""
        return sum(self.field.direction)

    def medium(self, grid: Grid, departure: Array, terms: Values) -> Medium:
        """`departure` is at the nodes of `grid`."""
        if grid not in self._references:
            self._references[grid] = self.model.medium(grid)
        known = self._references[grid]
        # Nothing holds the modes outside the body, and they must not set the time step.
        held = departure if self.model.body.is_box else departure * self.field.inside(grid)
        found = {self.coefficient: self.field.values(grid, held)}
        return Medium(
            found.get("potential", known.potential),
            found.get("wave_speed", known.speed * (1 + shared_value(terms, SPEED.name))),
            max(known.damping + shared_value(terms, DAMPING.name), 0.0),
        )
