"""Give the chosen columns one clock: the file's, or that of `sample_interval`."""

from collections.abc import Callable, Sequence

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.disorder import start_of_even_clock
from carleman_engine.formats.evidence import is_counter
from carleman_engine.formats.faults import fault
from carleman_engine.formats.lookup import called
from carleman_engine.formats.measurement import Clock
from carleman_engine.formats.recording import RawColumn
from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.problem.reading import Selection

_SAME_STEP = 0.05
"""A step that a header prints with two digits is still the problem's `sample_interval`."""
_LEAST_SHARED = 0.9
"""Of the shorter one's times. Clocks that share more are one clock with gaps."""

NO_CLOCK = (
    "The file has no clock: neither a column of times nor a sample interval in its header. Give "
    "the time between samples as sample_interval in the problem. If a column does hold the "
    "times, name it t."
)


def on_one_clock(
    columns: Sequence[RawColumn], lines: Indices | None
) -> tuple[Array, Array, Indices | None]:
    """Times, samples × columns, and the rows' lines. A column with a shorter run has gaps."""
    pairs = [(c.t, c.values) for c in columns if c.t is not None and c.values is not None]
    first = pairs[0][0]
    if len({column.clock == "none" for column in columns}) > 1:
        raise fault("Only some of the signals have a clock. List those to use under `columns`.")
    if all(t is first or np.array_equal(t, first, equal_nan=True) for t, _ in pairs):
        return first, np.column_stack([values for _, values in pairs]), lines
    clocks = [t[np.isfinite(t)] for t, _ in pairs]
    longest = max(range(len(clocks)), key=lambda index: len(clocks[index]))
    for column, clock in zip(columns, clocks, strict=True):
        if not len(clock) or np.isin(clock, clocks[longest]).mean() < _LEAST_SHARED:
            raise fault(
                f"{called(columns[longest])} and {called(column)} have different times, "
                f"{_span(clocks[longest])} and {_span(clock)}, so they are of different runs. "
                "List those of one run under `columns` in the problem, or save each run as a file "
                "and list them as `experiments`."
            )
    if len({len(t) for t, _ in pairs}) == 1:
        merged = np.fmin.reduce([t for t, _ in pairs])
        if all(((t == merged) | np.isnan(t)).all() for t, _ in pairs):
            masked = [np.where(np.isnan(t), np.nan, values) for t, values in pairs]
            return merged, np.column_stack(masked), lines
    times = np.unique(np.concatenate(clocks))
    table = np.full((len(times), len(pairs)), np.nan)
    for index, (t, values) in enumerate(pairs):
        known = np.isfinite(t)
        table[np.searchsorted(times, t[known]), index] = values[known]
    return times, table, None


def _span(t: Array) -> str:
    return f"{len(t)} from {t.min():.15g} to {t.max():.15g}" if len(t) else "none"


def with_interval(
    t: Array, clock: Clock, keys: Selection, unit: str | None
) -> tuple[Array, Clock, Callable[[Array], Array]]:
    """The times, where they come from, and what turns those of another column likewise."""
    interval = keys.sample_interval
    if interval is None:
        if clock == "none":
            raise fault(NO_CLOCK)
        return t, clock, lambda times: times
    known = np.unique(t[np.isfinite(t)])
    if clock == "none" or (unit is None and len(known) == len(t) and is_counter(known)):
        return t * interval, "sample_interval", lambda times: times * interval
    is_rounded = len(known) < len(t) and (np.diff(t) >= 0).all()
    if is_rounded and (start := start_of_even_clock(t, interval)) is not None:
        even = start + interval * np.arange(len(t))
        return even, "sample_interval", lambda times: even if np.array_equal(times, t) else times
    step = float(np.median(np.diff(known))) if len(known) > 1 else interval
    if is_rounded:
        step = float(np.ptp(t)) / (len(t) - 1)
    if abs(step - interval) > _SAME_STEP * interval:
        raise InputError.at(
            "/problem/sample_interval",
            f"The file has a clock of its own, with samples {step:g} apart and not {interval:g}. "
            "Remove sample_interval. If the file's unit of time is wrong, set time_scale.",
        )
    if clock != "header":
        return t, clock, lambda times: times

    def refined(times: Array) -> Array:
        return np.asarray(known[0] + np.round((times - known[0]) / step) * interval)

    return refined(t), "sample_interval", refined
