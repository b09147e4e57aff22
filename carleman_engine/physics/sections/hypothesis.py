"""One account of a line: its changes, far end, losses and instrument, with their priors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.unknowns.changes import END, FIRST_CHANGE, REFLECTION, Change, Outline

# The usual height of a change, as a logarithm: a factor of 2. And the largest, a factor of 400.
USUAL_HEIGHT, HIGHEST = 0.7, 6.0
# A width is known beforehand to about a factor of 4 around the one that the scan found.
WIDTH_DEVIATION = 1.4
# A load that passes less than this on would be a step of nearly HIGHEST.
MOST_REFLECTION = math.tanh(0.45 * HIGHEST)


class Number(NamedTuple):
    """One unknown of a hypothesis, with its Gaussian prior and its bounds."""

    value: float
    mean: float
    deviation: float
    """0 holds it."""
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def held(cls, value: float) -> Self:
        return cls(value, value, 0.0)

    @classmethod
    def about(cls, mean: float, deviation: float, low: float = -math.inf) -> Self:
        return cls(mean, mean, deviation, low)


def place(value: float) -> Number:
    """Anywhere."""
    return Number(value, value, 1.0, low=0.0)


def load(reflection: float) -> Number:
    """Any resistive one."""
    return Number(reflection, 0.0, 1.0, -1.0, 1.0)


@dataclass(frozen=True)
class Hypothesis:
    outline: Outline
    table: Array
    """Numbers × the fields of `Number`. Those of the losses and the instrument come last."""

    @classmethod
    def of(cls, numbers: Sequence[Number], *, ends_in_port: bool = False) -> Self:
        """With no changes."""
        return cls(Outline((), ends_in_port), np.array(numbers, dtype=float))

    @property
    def values(self) -> Array:
        return self.table[:, 0]

    @property
    def changes(self) -> Array:
        """Changes × (place, size, width)."""
        return self.outline.changes(self.values)

    @property
    def has_end(self) -> bool:
        """Whether the far end shows. Otherwise the line goes on, and sends nothing back."""
        return bool(self.table[END, 2])

    @property
    def heights(self) -> Array:
        return self.outline.heights(self.values)

    @property
    def part(self) -> Array:
        """Its values in deviations of their priors, as the pipeline's model holds them."""
        values, means, deviations, *_ = self.table.T
        return np.asarray((values - means) / np.where(deviations > 0, deviations, np.inf))

    def values_at(self, part: Array) -> Array:
        _, means, deviations, *_ = self.table.T
        return np.asarray(means + deviations * part)

    def at(self, values: Array) -> Self:
        return replace(self, table=np.column_stack([values, self.table[:, 1:]]))

    def setting(self, row: int, *numbers: Number) -> Self:
        """These numbers from that row on. A negative one counts from the last."""
        table = self.table.copy()
        table[np.arange(row, row + len(numbers))] = numbers
        return replace(self, table=table)

    def adding(self, kind: Change, at: float, size: float, width: float, narrowest: float) -> Self:
        """`narrowest` is the width below which the record could tell no difference."""
        unit, spread = width if kind == "piece" else 1.0, math.log(max(width, narrowest))
        numbers = [
            place(at),
            Number(size, 0.0, USUAL_HEIGHT * unit),
            Number(spread, spread, WIDTH_DEVIATION * (kind != "step"), math.log(narrowest), 1.0),
        ]
        return self._inserting(kind, numbers)

    def adding_drift(self, first: float, last: float, deviation: float) -> Self:
        held = Number.held((first + last) / 2), Number.held(math.log(last - first))
        return self._inserting("drift", [held[0], Number.about(0.0, deviation), held[1]])

    def without(self, *changes: int) -> Self:
        rows = [FIRST_CHANGE + 3 * change + part for change in changes for part in range(3)]
        kinds = tuple(kind for k, kind in enumerate(self.outline.kinds) if k not in changes)
        return type(self)(replace(self.outline, kinds=kinds), np.delete(self.table, rows, axis=0))

    def ending(self, at: Number, reflection: Number, *, in_port: bool = False) -> Self:
        """What lies beyond that end is dropped."""
        ended = replace(self, outline=replace(self.outline, ends_in_port=in_port))
        beyond = np.flatnonzero(self.changes[:, 0] - self.changes[:, 2] / 2 >= at.value)
        return ended.setting(END, at, reflection).without(*beyond.tolist())

    def going_on(self, reach: float, sign: float, narrowest: float) -> Self:
        """With its load as a step to a line that goes on. log Y is `sign` times the departure."""
        at, reflection = (
            self.values[END],
            np.clip(self.values[REFLECTION], -MOST_REFLECTION, MOST_REFLECTION),
        )
        height = -2 * sign * math.atanh(reflection)
        stepped = self.adding("step", at, height, 0.0, narrowest) if self.has_end else self
        return stepped.setting(END, Number.held(max(reach, at)), Number.held(0.0))

    def ended(self, sign: float) -> Self:
        """The reverse of `going_on`, if the last of its changes is a step."""
        changes = self.changes
        if self.has_end or not len(changes):
            return self
        last = int(np.argmax(changes[:, 0] + changes[:, 2] / 2))
        if self.outline.kinds[last] != "step":
            return self
        reflection = -math.tanh(sign * changes[last, 1] / 2)
        return self.without(last).ending(place(changes[last, 0]), load(reflection))

    def _inserting(self, kind: Change, numbers: list[Number]) -> Self:
        table = np.insert(self.table, self.outline.size, numbers, axis=0)
        return type(self)(replace(self.outline, kinds=(*self.outline.kinds, kind)), table)
