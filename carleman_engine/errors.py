"""What the engine raises, and the warnings that it attaches to a result."""

from dataclasses import dataclass, replace
from typing import Literal, Self

WarningCode = Literal[
    "record_too_short",
    "sensors_do_not_cover",
    "displacement_vanishes",
    "bound_reached",
    "grid_too_coarse",
    "poor_fit",
    "not_converged",
    "samples_skipped",
    "weak_signal",
    "boundary_layer",
    "model_error",
    "calibrated",
    "sweep_too_coarse",
    "ambiguous",
]


@dataclass(frozen=True)
class Notice:
    """A warning. Its message says what to do."""

    code: WarningCode
    message: str
    pointer: str | None = None
    """To the key of the problem to look at, as in a `Fault`."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, at a JSON pointer such as `/problem/domain/0`."""

    pointer: str
    detail: str
    line: int | None = None
    column: int | None = None


class InputError(ValueError):
    """The input cannot be used. Each fault names the cause and the remedy."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    @classmethod
    def at(
        cls, pointer: str, detail: str, line: int | None = None, column: int | None = None
    ) -> Self:
        return cls(Fault(pointer, detail, line, column))

    def moved(self, old: str, new: str) -> Self:
        """With each pointer that starts with `old` starting with `new`."""
        return type(self)(
            *(
                replace(fault, pointer=new + fault.pointer.removeprefix(old))
                if fault.pointer.startswith(old)
                else fault
                for fault in self.faults
            )
        )

    def __str__(self) -> str:
        return "\n".join(f"{fault.pointer}: {fault.detail}" for fault in self.faults)


class Stopped(Exception):
    """Raise this from a progress callback to end a reconstruction early."""
