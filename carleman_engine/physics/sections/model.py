"""The data of a line under a hypothesis, and their derivatives in its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.physics.sections.hypothesis import Hypothesis
from carleman_engine.physics.sections.reading import Reading
from carleman_engine.unknowns.changes import REFLECTION
from carleman_engine.waves.line.cascade import CascadeWaves
from carleman_engine.waves.line.losses import Loss


@dataclass(frozen=True)
class LineModel:
    reading: Reading
    laws: Sequence[Loss]
    sign: float
    """Of log Y in the departure."""

    @cached_property
    def shapes(self) -> ComplexArray:
        """(Shunt, series, viscous) × laws × frequencies: what a unit of each loss adds to them."""
        s, stated = self.reading.s, self.reading.middle_frequency
        shares = np.array([[law.shunt, law.series, law.viscous] for law in self.laws]).T
        shapes = np.array([law.shape(s, stated) for law in self.laws])
        return np.asarray(shares[:, :, np.newaxis] * shapes)

    def loss_rows(self, line: Hypothesis) -> slice:
        return slice(line.outline.size, line.outline.size + len(self.laws))

    def dispersion(self, line: Hypothesis) -> float:
        """About the share by which its losses make the speed vary over the band."""
        sizes = [law.size_at(self.reading.middle_frequency) for law in self.laws]
        return float(np.abs(line.values[self.loss_rows(line)]) @ sizes / 2)

    @property
    def narrowest(self) -> float:
        """Across this, the highest frequency turns by so little that a width shows no more."""
        return 0.2 / self.reading.bandwidth


class Evaluation:
    """One solve. It has m data."""

    def __init__(self, model: LineModel, hypothesis: Hypothesis) -> None:
        self._model, self._reading, outline = model, model.reading, hypothesis.outline
        losses, self.dials = np.split(hypothesis.values[outline.size :], [len(model.laws)])
        self._factors = shunt, series, viscous = 1 + losses @ model.shapes
        cascade, self._chain = outline.cascade(hypothesis.values, model.sign)
        propagation = self._reading.s * np.sqrt(shunt * series / viscous)
        mismatch = np.log(shunt * viscous / series) / 2
        self.waves = CascadeWaves(cascade, propagation, mismatch, self._reading.ports)
        self.scattering = self.waves.scattering

    @cached_property
    def data(self) -> Array:
        return self._reading.predict(self.scattering, self.dials)

    def jacobian(self) -> Array:
        """Numbers × m."""
        dial_rows = self._reading.dial_rows(self.scattering, self.dials)
        return np.vstack([self.rows(slice(None)), dial_rows])

    def rows(self, which: slice) -> Array:
        """For some of the numbers that come before the dials."""
        rows, waves = self.waves.rows(), self.waves
        parts = np.concatenate([rows.jumps, rows.edges, rows.slopes])
        by_outline = (self._chain @ parts.reshape(len(parts), -1).view(float)).view(complex)
        by_outline = by_outline.reshape(-1, *parts.shape[1:])
        by_outline[REFLECTION] = rows.reflection
        shunt, series, viscous = (self._model.shapes / self._factors[:, np.newaxis] / 2)[
            ..., np.newaxis
        ]
        by_propagation = rows.propagation * waves.propagation[:, np.newaxis]
        by_mismatch = rows.jumps[0] - rows.jumps[-1]
        by_loss = (shunt + series - viscous) * by_propagation + (
            shunt - series + viscous
        ) * by_mismatch
        changes = np.concatenate([by_outline, by_loss])[which]
        return self._reading.along(self.scattering, self.dials, changes)
