"""A record with the columns that its problem names, as an instrument would have written it."""

from collections.abc import Sequence

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.measurement import Channel, Measurement

_MOST_COLUMNS = 10_000


def named_channels(columns: Sequence[str | int], sensors: int) -> tuple[Channel, ...]:
    """The time first, each number in its place, and the names after the last number."""
    numbers = [column for column in columns if isinstance(column, int)]
    if len(set(columns)) != sensors or not all(1 < number <= _MOST_COLUMNS for number in numbers):
        raise InputError.at(
            "/problem/columns",
            f"List a different column for each of the {sensors} sensors. A simulated table has its "
            "time in column 1.",
        )
    free = iter(range(max(numbers, default=1) + 1, 2 * _MOST_COLUMNS + sensors))
    signals = [
        Channel(column, next(free), "signal", k)
        if isinstance(column, str)
        else Channel(f"signal_{column}", column, "signal", k)
        for k, column in enumerate(columns)
    ]
    return (Channel("t", 1, "time"), *sorted(signals, key=lambda channel: channel.number or 0))


def wide_table(measurement: Measurement, separator: str) -> bytes:
    """Of a measurement with such channels. The columns between them hold zeros."""
    width = max(channel.number or 0 for channel in measurement.channels)
    names, table = [f"unused_{k + 1}" for k in range(width)], np.zeros((len(measurement.t), width))
    for channel in measurement.channels:
        place, column = (channel.number or 0) - 1, channel.flux_column
        names[place] = '"{}"'.format(channel.name.replace('"', '""'))
        table[:, place] = measurement.t if column is None else measurement.flux[:, column]
    rows = (separator.join(map(repr, row)) for row in table.tolist())
    return "\n".join([separator.join(names), *rows, ""]).encode()
