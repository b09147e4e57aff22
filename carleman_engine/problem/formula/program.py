"""A parsed formula, as steps for a stack machine."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.formula.operations import OPERATIONS


class Call(NamedTuple):
    operation: str
    arguments: int


Step = float | str | Call
"""Push a number, push a variable, or replace the top of the stack by an operation's value."""


@dataclass(frozen=True)
class Formula:
    steps: tuple[Step, ...]

    @property
    def variables(self) -> frozenset[str]:
        return frozenset(step for step in self.steps if isinstance(step, str))

    def evaluate(self, coordinates: Mapping[str, Array]) -> Array:
        """Each term is only as large as the broadcast of the variables that it uses."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Call):
                    operands = stack[-step.arguments :]
                    del stack[-step.arguments :]
                    stack.append(OPERATIONS[step.operation].apply(*operands))
                else:
                    stack.append(coordinates[step] if isinstance(step, str) else np.float64(step))
        return np.asarray(stack[0], dtype=float)
