"""What any method knows of a run before any work, and the one estimate of its memory."""

import bisect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from carleman_engine.errors import InputError, Notice
from carleman_engine.limits import Limits
from carleman_engine.numerics.grid import FEWEST_CELLS, Grid
from carleman_engine.pipeline.runs import Run
from carleman_engine.problem.document import Problem
from carleman_engine.records.traces import FluxTraces
from carleman_engine.result import CheckReport
from carleman_engine.runtime import machine

# The interpreter with NumPy, SciPy and Numba loaded.
BASELINE_BYTES = 230 * 2**20
# The record, its noise, its fits and their residuals, with their copies.
BYTES_PER_SAMPLE = 200
# The result and its band also exist as lists of Python floats.
BYTES_PER_NODE = 200
# A job that works in more memory than this takes more than a few seconds, as does one with more
# numbers in its records than the second.
LIGHT_BYTES, LIGHT_SAMPLES = 2**28, 10**6


class Plan(ABC):
    runs: Sequence[Run]

    @property
    @abstractmethod
    def grid(self) -> Grid:
        """The user's, or else the finest that the result can have."""

    @property
    @abstractmethod
    def samples(self) -> int:
        """The numbers in all records, with their times or frequencies."""

    @property
    @abstractmethod
    def working_bytes(self) -> int:
        """The peak beyond what the interpreter, the records and the result hold."""

    @abstractmethod
    def traces(self) -> Sequence[FluxTraces]:
        """Of each record."""

    @abstractmethod
    def with_cells(self, cells: list[int]) -> Self:
        """As if the user had asked for this grid. Raises InputError."""

    @property
    def problem(self) -> Problem:
        """For what all experiments share."""
        return self.runs[0].problem

    @property
    def is_slow(self) -> bool:
        """Whether it takes more than a few seconds, however little memory it needs."""
        return self.problem.dimension > 1

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return ()

    @property
    def settings(self) -> dict[str, Any]:
        return self.problem.settings.model_dump() | {"cells": list(self.grid.cells)}

    @property
    def memory_bytes(self) -> int:
        held = BYTES_PER_SAMPLE * self.samples + BYTES_PER_NODE * self.grid.size
        return BASELINE_BYTES + held + self.working_bytes

    def check(self) -> CheckReport:
        first, *others = self.traces()
        is_large = self.working_bytes > LIGHT_BYTES or self.samples > LIGHT_SAMPLES
        return CheckReport(
            settings=self.settings,
            warnings=self.warnings,
            memory_bytes=self.memory_bytes,
            heavy=self.is_slow or is_large,
            record=first,
            further_records=tuple(others),
        )

    def within(self, limits: Limits) -> Self:
        """Raises InputError, with the largest grid that would fit."""
        if cause := self._excess(limits):
            raise InputError.at("/problem/settings/cells", f"{cause} {self._remedy(limits)}")
        return self

    def _excess(self, limits: Limits) -> str | None:
        cells, needed = " × ".join(map(str, self.grid.cells)), self.memory_bytes
        if self.grid.size > limits.grid_nodes:
            return (
                f"A grid of {cells} cells has more than the limit of {limits.grid_nodes:,} nodes."
            )
        room = limits.memory_bytes or machine.memory_bytes()
        if needed > room:
            return (
                f"A grid of {cells} cells needs about {needed / 1e9:.3g} GB of memory, "
                f"and {room / 1e9:.3g} GB are allowed."
            )
        return None

    def _remedy(self, limits: Limits) -> str:
        cells = self.grid.cells

        def shrunk(longest: int) -> list[int]:
            return [max(FEWEST_CELLS, count * longest // max(cells)) for count in cells]

        def is_too_large(longest: int) -> bool:
            try:
                return bool(self.with_cells(shrunk(longest))._excess(limits))
            except InputError:  # The other settings need a finer grid than this.
                return False

        sizes = range(FEWEST_CELLS, max(cells))
        fitting = bisect.bisect_left(sizes, True, key=is_too_large)
        if not fitting:
            return "No grid fits: allow more memory, or use fewer samples."
        largest = shrunk(sizes[fitting - 1])
        shown = largest[0] if len(set(largest)) == 1 else largest
        is_direct = self.problem.settings.solver in ("lu", "cholesky")
        other_solver = " solver=cg needs far less memory." if is_direct else ""
        return f"The largest grid that fits is cells={shown}.{other_solver}"
