"""The one change of units: to a mean c of 1, a longest side of 1 and a low corner at the origin."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from carleman_engine.numerics.arrays import Array, Axes
from carleman_engine.problem.document import FieldName, Problem
from carleman_engine.problem.fields import Field
from carleman_engine.problem.signals import Signal
from carleman_engine.records.record import Record
from carleman_engine.waves.model import QUANTITIES, PointSource, Quantity, WaveModel


@dataclass(frozen=True)
class Scaling:
    """A scaled length, time or potential times the matching attribute is in the user's units."""

    domain: tuple[tuple[float, float], ...]
    length: float
    time: float
    flux: float
    """Of the record, whatever the sensors read."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        domain = tuple((float(low), float(high)) for low, high in problem.domain)
        length = max(high - low for low, high in domain)
        time = length / problem.mean_speed
        read = _quantity(problem)
        return cls(domain, length, time, 1 / (length if read.is_flux else time**read.order))

    @property
    def potential(self) -> float:
        return 1 / self.time**2

    @property
    def origin(self) -> Array:
        return np.array([low for low, _ in self.domain])

    @cached_property
    def sides(self) -> tuple[float, ...]:
        return tuple((high - low) / self.length for low, high in self.domain)

    def user_axes(self, axes: Axes) -> Axes:
        # Clipped, as rounding must not carry a boundary node outside the user's box.
        return tuple(
            np.where(axis >= side, high, np.clip(low + self.length * axis, low, high))
            for axis, side, (low, high) in zip(axes, self.sides, self.domain, strict=True)
        )

    def user_points(self, points: Array) -> Array:
        return np.column_stack(self.user_axes(tuple(points.T)))

    def scaled_points(self, points: Array) -> Array:
        return (points - self.origin) / self.length

    def scaled_record(self, record: Record) -> Record:
        return replace(
            record,
            t=record.t / self.time,
            flux=record.flux / self.flux,
            sensors=self.scaled_points(record.sensors),
            before=None
            if (before := record.before) is None
            else np.hstack([before[:, :1] / self.time, before[:, 1:] / self.flux]),
        )

    def scaled_model(self, problem: Problem) -> WaveModel:
        def field(name: FieldName, factor: float = 1.0) -> ScaledField:
            given = problem.field(name)
            # A boundary value that was not given is w0, held still.
            return (
                field("initial_displacement") if given is None else ScaledField(given, self, factor)
            )

        potential, signals = field("potential", 1 / self.potential), problem.signals()
        is_uniform = isinstance(problem.wave_speed, float)
        strength = self.time**2 / self.length**problem.dimension
        return WaveModel(
            body=problem.body,
            initial_displacement=field("initial_displacement"),
            initial_velocity=field("initial_velocity", self.time),
            source=field("source", self.time**2),
            boundary_value=field("boundary_value"),
            free_faces=frozenset(k for k, kind in enumerate(problem.faces) if kind == "free"),
            potential=None if potential.is_zero else potential,
            speed=None if is_uniform else field("wave_speed", self.time / self.length),
            damping=problem.uniform_damping * self.time,
            pulses=tuple(
                PointSource(
                    tuple(self.scaled_points(np.array(pulse.at)).tolist()),
                    partial(_scaled_signal, signals[str(number)], self.time, strength),
                )
                for number, pulse in enumerate(problem.pulses)
                if str(number) in signals
            ),
            measured=_quantity(problem),
        )


def _quantity(problem: Problem) -> Quantity:
    return QUANTITIES.get(problem.measured or "flux", QUANTITIES["value"])


def _scaled_signal(signal: Signal, time: float, strength: float, times: Array) -> Array:
    return strength * signal.at(time * times)


@dataclass(frozen=True)
class ScaledField:
    """A field of the problem, addressed in scaled coordinates."""

    field: Field
    scaling: Scaling
    factor: float

    @property
    def depends_on_time(self) -> bool:
        return self.field.depends_on_time

    @property
    def is_zero(self) -> bool:
        return self.field.is_zero

    def on_grid(self, axes: Axes, times: Array | None = None) -> Array:
        return self.factor * self.field.on_grid(self.scaling.user_axes(axes), self._user(times))

    def at(self, points: Array, times: Array | None = None) -> Array:
        return self.factor * self.field.at(self.scaling.user_points(points), self._user(times))

    def _user(self, times: Array | None) -> Array | None:
        return None if times is None else times * self.scaling.time
