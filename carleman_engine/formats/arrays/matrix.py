"""A matrix that holds its own times, as a wide table would."""

from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.formats.evidence import could_be_clock, counts_samples, rises_evenly
from carleman_engine.formats.measurement import Clock
from carleman_engine.formats.normal_form import real_array
from carleman_engine.formats.recording import RawColumn, Recording, sample_numbers
from carleman_engine.numerics.arrays import Array


def from_lone_matrix(matrix: Any) -> Recording | None:
    """None unless its first column or row rises as a time or an index does."""
    matrix = real_array(matrix, "array").squeeze()
    for table in (matrix, matrix.T):
        first = table[:, 0]
        if len(table) > table.shape[1] and (np.diff(first) > 0).all() and could_be_clock(first):
            return replace(Recording.of_signals(_columns(table)), table=table)
    return None


def _columns(table: Array) -> list[RawColumn]:
    is_count = counts_samples(table[:, 0])
    first = int(is_count and table.shape[1] > 2 and rises_evenly(table[:, 1]))
    clock: Clock = "none" if is_count and not first else "column"
    t = sample_numbers(len(table)) if clock == "none" else table[:, first]
    columns = [RawColumn("", 1, "index")] * is_count
    columns += [RawColumn("", first + 1, "time")] * (clock == "column")
    for number, values in enumerate(table.T[first + 1 :], first + 2):
        # As a circuit simulator writes: the times again before each signal.
        if number < table.shape[1] and np.array_equal(values, table[:, first]):
            columns.append(RawColumn("", number, "time"))
        else:
            columns.append(RawColumn("", number, "signal", t, values, clock=clock))
    return columns
