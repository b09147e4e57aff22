"""The unknowns of a line: its profile at the nodes of a grid, and the terms of its body."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.experiments.line import Profile
from carleman_engine.instrument.body import SPEED, shared_value
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.profile_prior import ProfilePrior
from carleman_engine.inversion.reduced import Bounds
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.line.terms import LineTerms
from carleman_engine.waves.line.harmonic import Excitation, Harmonic, Losses
from carleman_engine.waves.line.losses import DAMPING
from carleman_engine.waves.line.mesh import Medium, Mesh
from carleman_engine.waves.line.model import ENDS, Body, Ends
from carleman_engine.waves.model import Quantity

# The usual height of a step: a factor of 1.6, or for Q a tenth of ω² in the middle of the band.
STEP_RATIO, STEP_POTENTIAL = 0.5, 0.1
# The widest prior: a factor of 20, or a Q that stops waves of twice that frequency.
WIDEST_RATIO, WIDEST_POTENTIAL = 3.0, 4.0

Report = Callable[["LineUnknowns", Array, float], None]
"""Takes each iterate's model and misfit."""


@dataclass(frozen=True)
class LineUnknowns:
    body: Body
    profile: Profile
    grid: Grid
    terms: LineTerms
    stated_frequency: float
    """The middle of the band, where the speed is taken to be the stated one."""
    points: Array
    """The sensors and the pulses."""
    borders: Array
    """Between the parts of the body that take the values of neighbouring nodes."""

    @classmethod
    def on_grid(
        cls,
        body: Body,
        profile: Profile,
        cells: int,
        *,
        terms: LineTerms,
        stated_frequency: float,
        points: Array,
    ) -> Self:
        grid = Grid((1.0,), (cells,))
        borders = (grid.axes[0][:-1] + grid.axes[0][1:]) / 2
        return cls(body, profile, grid, terms, stated_frequency, points, borders)

    def prior(self) -> ProfilePrior:
        frequency, is_ratio = self.stated_frequency, self.profile.is_ratio
        low, high = (self.profile.departure(self.nodes, end) for end in self.profile.range)
        return ProfilePrior(
            nodes=self.grid.size,
            step_size=STEP_RATIO if is_ratio else STEP_POTENTIAL * frequency**2,
            largest_deviation=WIDEST_RATIO if is_ratio else WIDEST_POTENTIAL * frequency**2,
            bounds=Bounds(low, high),
            is_anchored=is_ratio and self.body.ends[0] == ENDS["port"],
        )

    def first_guess(self) -> Array:
        """The reference, as near as the range allows."""
        return np.clip(np.zeros(self.grid.size), *self.prior().bounds)

    def carried(self, coarser: "LineUnknowns", start: Start[ProfilePrior]) -> Start[ProfilePrior]:
        """A start whose prior has no steps, from another grid to this one."""
        prior = replace(self.prior(), shape=start.prior.shape, features=start.prior.features)
        return Start(np.interp(self.nodes, coarser.nodes, start.model), prior, start.calibration)

    @property
    def nodes(self) -> Array:
        return self.grid.axes[0]

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh.of(self.borders, self.points)

    def medium(self, model: Array) -> Medium:
        return self._reference.moved(self.profile.direction, model[self.mesh.owners])

    def wave(self, model: Array, values: Values, ends: Ends, excitation: Excitation) -> Harmonic:
        laws, faster = self.terms.laws, 1 + shared_value(values, SPEED.name)
        coefficients = np.array([*(values.get(term, 0.0) for term in laws), self.body.damping])
        loss = Losses((*laws.values(), DAMPING), coefficients, self.stated_frequency)
        # The lines beyond the ports change with the body, and stay matched to it.
        low, high = self.body.port_admittances
        body = replace(self.body, ends=ends, port_admittances=(low / faster, high / faster))
        medium = self.medium(model)
        medium = replace(medium, speed=medium.speed * faster)
        return Harmonic(body, self.mesh, medium, loss, excitation)

    def derivatives(
        self, wave: Harmonic, quantity: Quantity, edge: int
    ) -> tuple[ComplexArray, ComplexArray]:
        """Of one reading: nodes × frequencies, and laws of loss × frequencies."""
        field, by_loss = wave.derivatives(quantity, edge, self.profile.direction)
        return self.mesh.gathering @ field.T, by_loss.T[:-1]

    @cached_property
    def _reference(self) -> Medium:
        return Medium.of(self.body, self.mesh)
