"""Name the place of a row in a message."""

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.numerics.arrays import Indices


class Places:
    """Where each row came from: a line of a file, or a position in an array."""

    def __init__(self, lines: Indices | None, count: int) -> None:
        self.in_file = lines is not None
        self.numbers = np.arange(1, count + 1) if lines is None else lines

    def name(self, row: int) -> str:
        return f"{'line' if self.in_file else 'sample'} {self.numbers[row]}"

    def fault(self, row: int, detail: str) -> InputError:
        if self.in_file:
            return fault(detail, int(self.numbers[row]))
        return fault(f"Sample {self.numbers[row]}: {detail}")
