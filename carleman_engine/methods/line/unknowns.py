"""The vector of unknowns of a line: its profile at the nodes of a grid, and then its losses."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.arrays import Array, ComplexArray
from carleman_engine.experiments.line import Profile
from carleman_engine.inversion.profile_prior import ProfilePrior
from carleman_engine.inversion.reduced import Bounds
from carleman_engine.numerics.grid import Grid
from carleman_engine.unknown import Unknown
from carleman_engine.waves.line import losses
from carleman_engine.waves.line.harmonic import Excitation, Harmonic, Losses
from carleman_engine.waves.line.losses import Loss
from carleman_engine.waves.line.mesh import Medium, Mesh
from carleman_engine.waves.line.model import Body
from carleman_engine.waves.model import Quantity

_IN_A_SOLID = (losses.DAMPING, losses.HYSTERESIS, losses.VISCOSITY)
LOSSES: dict[Unknown, tuple[Loss, ...]] = {
    "potential": _IN_A_SOLID,
    "wave_speed": _IN_A_SOLID,
    "section": (*_IN_A_SOLID, losses.WALL),
    "impedance": (*_IN_A_SOLID, losses.RESISTANCE, losses.SKIN),
}
"""The laws that are tried, by the kind of body that the unknown implies."""

# The usual height of a step: a factor of 1.6, or for Q a tenth of ω² in the middle of the band.
STEP_RATIO, STEP_POTENTIAL = 0.5, 0.1
# The widest prior: a factor of 20, or a Q that stops waves of twice that frequency.
WIDEST_RATIO, WIDEST_POTENTIAL = 3.0, 4.0
# The usual loss in the middle of the band, in nepers for each crossing, and the usual share by
# which a stated speed is off.
USUAL_DECAY, USUAL_DELAY = 0.3, 0.03

Report = Callable[["LineUnknowns", Array, float], None]
"""Takes each iterate's model and misfit."""


@dataclass(frozen=True)
class LineUnknowns:
    body: Body
    profile: Profile
    grid: Grid
    laws: tuple[Loss, ...]
    """Those that are fitted."""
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
        laws: tuple[Loss, ...],
        stated_frequency: float,
        points: Array,
    ) -> Self:
        grid = Grid((1.0,), (cells,))
        borders = (grid.axes[0][:-1] + grid.axes[0][1:]) / 2
        return cls(body, profile, grid, laws, stated_frequency, points, borders)

    def prior(self) -> ProfilePrior:
        frequency, is_ratio = self.stated_frequency, self.profile.is_ratio
        low, high = (self.profile.departure(self.nodes, end) for end in self.profile.range)
        sizes = [
            (USUAL_DELAY if law.is_lossless else 2 * USUAL_DECAY / frequency)
            / law.size_at(frequency)
            for law in self.laws
        ]
        return ProfilePrior(
            nodes=self.grid.size,
            step_size=STEP_RATIO if is_ratio else STEP_POTENTIAL * frequency**2,
            largest_deviation=WIDEST_RATIO if is_ratio else WIDEST_POTENTIAL * frequency**2,
            scalar_sizes=np.array(sizes),
            bounds=Bounds(
                np.append(low, [-np.inf if law.is_lossless else 0 for law in self.laws]),
                np.append(high, np.full(len(sizes), np.inf)),
            ),
        )

    def first_guess(self) -> Array:
        """The reference, as near as the range allows, with no loss."""
        return np.clip(np.zeros(self.count), *self.prior().bounds)

    def carried(
        self, coarser: "LineUnknowns", model: Array, prior: ProfilePrior
    ) -> tuple[Array, ProfilePrior]:
        """A model and its prior, which has no steps, from another grid to this one."""
        nodes = coarser.grid.size
        features = tuple(place and place - nodes + self.grid.size for place in prior.features)
        return (
            np.append(np.interp(self.nodes, coarser.nodes, model[:nodes]), model[nodes:]),
            replace(self.prior(), shape=prior.shape, features=features),
        )

    @property
    def nodes(self) -> Array:
        return self.grid.axes[0]

    @property
    def count(self) -> int:
        return self.grid.size + len(self.laws)

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh.of(self.borders, self.points)

    def medium(self, model: Array) -> Medium:
        return self._reference.moved(self.profile.direction, model[self.mesh.owners])

    def wave(self, model: Array, excitation: Excitation) -> Harmonic:
        coefficients = np.append(model[self.grid.size :], self.body.damping)
        loss = Losses((*self.laws, losses.DAMPING), coefficients, self.stated_frequency)
        return Harmonic(self.body, self.mesh, self.medium(model), loss, excitation)

    def jacobian(self, wave: Harmonic, quantity: Quantity, edge: int) -> ComplexArray:
        """Of one reading: unknowns × frequencies."""
        field, by_loss = wave.derivatives(quantity, edge, self.profile.direction)
        return np.vstack([self.mesh.gathering @ field.T, by_loss.T[:-1]])

    @cached_property
    def _reference(self) -> Medium:
        return Medium.of(self.body, self.mesh)
