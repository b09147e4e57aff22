"""When an experiment drives its body, and the parts of its record that follow from that."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves.model import WaveModel

# The share of its peak at which a drive has begun.
ONSET = 0.02
# Each window reaches this much deeper into the body. Its echo is then nearly linear in what is new.
WINDOW_STEP = 0.25
# Once the far side has answered, each window is this many times the one before.
WINDOW_GROWTH = 1.5
# Cells along a side at which fields are looked at, by the number of axes, and values at the most.
_PROBE_CELLS, _MOST_VALUES = {1: 2000, 2: 128, 3: 32}, 10**7


@dataclass(frozen=True)
class Activity:
    """In crossings."""

    onset: float
    strong: float
    """When the drive first has half of its peak."""

    @classmethod
    def of(cls, model: WaveModel, signals: Iterable[Callable[[Array], Array]], t: Array) -> Self:
        """Raises InputError if nothing moves."""
        probe = Grid.even(model.sides, _PROBE_CELLS[model.dimension]).axes
        fields = (model.initial_displacement, model.initial_velocity, model.source)
        if any(not field.is_zero and field.on_grid(probe).any() for field in fields):
            return cls(float(t[0]), float(t[0]))
        series = [signal(t) for signal in signals]
        few = Grid.even(model.sides, min(200, (_MOST_VALUES / len(t)) ** (1 / model.dimension)))
        for field in (model.source, model.boundary_value):
            if field.depends_on_time:
                values = field.on_grid(few.axes, t).reshape(len(t), -1)
                series.append(np.abs(values - values[0]).max(axis=1))
        shares = [np.abs(values) / np.abs(values).max() for values in series if values.any()]
        if not shares:
            raise InputError.at(
                "/problem",
                "Nothing sets the body in motion before the record ends. Give "
                "initial_displacement, initial_velocity, incident, pulses, source or "
                "boundary_value, and check the unit of time in it.",
            )
        share = np.max(shares, axis=0)
        return cls(float(t[np.argmax(share > ONSET)]), float(t[np.argmax(share >= 0.5)]))

    def windows(self, duration: float, step: float = WINDOW_STEP) -> list[float]:
        """The last time of each. The early record depends only on what is near the sensors."""
        ends, span = [], 2 * step
        while self.onset + span < duration - step / 2:
            ends.append(self.onset + span)
            span = span + step if span < 2.5 else span * WINDOW_GROWTH
        return [*ends, duration]


def in_stages(windows: Sequence[Sequence[float]]) -> list[tuple[float, ...]]:
    """The window of each record at each stage. One that is whole waits for the others."""
    count = max(map(len, windows))
    return [tuple(ends[min(stage, len(ends) - 1)] for ends in windows) for stage in range(count)]
