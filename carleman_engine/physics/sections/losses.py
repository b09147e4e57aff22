"""The laws of loss that a line of sections may have, and what they come to."""

from dataclasses import dataclass
from typing import Self

from carleman_engine.experiments.scaling import Scaling
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.sections.hypothesis import Number
from carleman_engine.physics.sections.reading import Reading
from carleman_engine.problem.document import Problem
from carleman_engine.waves.line import losses
from carleman_engine.waves.line.losses import Loss

# In the middle of the band: nepers in a crossing, beyond which next to no echo comes back, and the
# share by which dispersion slows the wave.
USUAL_DECAY, USUAL_SLOWING = 3.0, 0.01
# In nepers: 170 dB, which no analyser sees through.
MOST_DECAY = 20.0
# Of a law that grows at least as f: tan δ of the worst dielectrics, and of concrete or wood. More
# would blur an echo, and let a sharp change pass for a smooth one.
MOST_TANGENT = 0.05


@dataclass(frozen=True)
class LineLosses:
    laws: list[Loss]
    numbers: list[Number]
    frequency: float
    """The middle of the band."""
    scaling: Scaling

    @classmethod
    def of(cls, problem: Problem, reading: Reading) -> Self:
        """A damping that is given is exact, and the only loss."""
        scaling, frequency, given = Scaling.of(problem), reading.middle_frequency, problem.damping
        if given is not None or problem.calibration == "none":
            held = Number.held(problem.uniform_damping * scaling.time)
            return cls([losses.DAMPING], [held], frequency, scaling)
        laws = [losses.DAMPING, *losses.BY_UNKNOWN[problem.unknown]]
        numbers = [_coefficient(law, frequency) for law in laws]
        if reading.ports == 2:  # Only a transmission can show it.
            laws.append(losses.DISPERSION)
            numbers.append(Number.about(0.0, USUAL_SLOWING / losses.DISPERSION.size_at(frequency)))
        return cls(laws, numbers, frequency, scaling)

    def blur(self, coefficients: Array) -> bool:
        """Whether they are so strong that they may stand in for gradual changes."""
        sizes = [law.size_at(self.frequency) * (law.time_power > -1) for law in self.laws]
        return bool(coefficients @ sizes > MOST_TANGENT / 2)

    def report(self, coefficients: Array, errors: Array) -> dict[str, float]:
        """For one coefficient of each law, and independent errors × laws."""
        units = self.scaling.time, self.scaling.length
        return losses.in_decibels(self.laws, coefficients, errors, self.frequency, *units)


def _coefficient(law: Loss, frequency: float) -> Number:
    usual, most = (2 * nepers / frequency for nepers in (USUAL_DECAY, MOST_DECAY))
    most = min(most, MOST_TANGENT) if law.time_power >= 0 else most
    size = law.size_at(frequency)
    return Number(0.0, 0.0, min(usual, most) / size, 0.0, most / size)
