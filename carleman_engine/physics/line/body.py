"""The waves of a line, for a profile at the nodes of a level and the terms of its body."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from carleman_engine.instrument.body import SPEED, shared_value
from carleman_engine.inversion.terms.term import Values
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.physics.line.terms import LineTerms
from carleman_engine.unknowns.profile import Profile
from carleman_engine.waves.line.harmonic import Excitation, Harmonic, Losses
from carleman_engine.waves.line.losses import DAMPING
from carleman_engine.waves.line.mesh import ElementMedium, Elements
from carleman_engine.waves.line.model import Ends, ReferenceLine
from carleman_engine.waves.model import Quantity


@dataclass(frozen=True)
class LineBody:
    """`model` has one departure for each node. The speed is the stated one in mid-band."""

    reference: ReferenceLine
    profile: Profile
    terms: LineTerms
    points: Array
    """The sensors and the pulses."""

    @cached_property
    def mesh(self) -> Elements:
        return Elements.of(self.profile.borders, self.points)

    def medium(self, model: Array) -> ElementMedium:
        return self._medium.moved(self.profile.map.direction, model[self.mesh.owners])

    def wave(self, model: Array, values: Values, ends: Ends, excitation: Excitation) -> Harmonic:
        laws, faster = self.terms.laws, 1 + shared_value(values, SPEED.name)
        coefficients = np.array([*(values.get(term, 0.0) for term in laws), self.reference.damping])
        loss = Losses((*laws.values(), DAMPING), coefficients, self.profile.frequency)
        # The lines beyond the ports change with the body, and stay matched to it.
        low, high = self.reference.port_admittances
        body = replace(self.reference, ends=ends, port_admittances=(low / faster, high / faster))
        medium = self.medium(model)
        medium = replace(medium, speed=medium.speed * faster)
        return Harmonic(body, self.mesh, medium, loss, excitation)

    def derivatives(
        self, wave: Harmonic, quantity: Quantity, edge: int
    ) -> tuple[ComplexArray, ComplexArray]:
        """Of one reading: nodes × frequencies, and laws of loss × frequencies."""
        field, by_loss = wave.derivatives(quantity, edge, self.profile.map.direction)
        return self.mesh.gathering @ field.T, by_loss.T[:-1]

    @cached_property
    def _medium(self) -> ElementMedium:
        return ElementMedium.of(self.reference, self.mesh)
