"""Read the measurement of each experiment, with its problem's reading keys applied."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from carleman_engine.errors import InputError
from carleman_engine.formats.clocks import NO_CLOCK
from carleman_engine.formats.faults import POINTER, fault, in_sheet
from carleman_engine.formats.measurement import (
    AnyMeasurement,
    FrequencyResponse,
    Measurement,
    Survey,
)
from carleman_engine.formats.networks.parameters import too_many_ports
from carleman_engine.formats.normal_form import normalise
from carleman_engine.formats.recording import Opened, Recording
from carleman_engine.formats.registry import Readable, open_measurement
from carleman_engine.formats.selection import apply_reading_keys, select
from carleman_engine.formats.surveys.network import survey_from_network
from carleman_engine.formats.unnamed_response import (
    as_frequency_response,
    refuse_reading_keys,
    response_in,
)
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.problem.document import OVER_FREQUENCY, Problem
from carleman_engine.problem.experiments import in_experiment
from carleman_engine.problem.reading import Selection

_Outcome = TypeVar("_Outcome")


def read_measurement(source: Readable, *, limits: Limits = DEFAULT_LIMITS) -> AnyMeasurement:
    """A record in time, or a response if the file says that it is over frequency.

    Times increase from 0 or later. A gap in only some sensors of a row is NaN. A file that needs
    the problem's `columns` or `sample_interval` is refused: give it to `reconstruct` as it is.
    """
    return read_for(None, source, limits)


def read_for(
    problem: Problem | None, source: Readable | Opened, limits: Limits = DEFAULT_LIMITS
) -> AnyMeasurement:
    """The measurement of one experiment, with its problem's reading keys applied."""
    if isinstance(source, Measurement):
        record = normalise(source) if problem is None else apply_reading_keys(problem, source)
        return (
            as_frequency_response(record)
            if asks_for_response(problem, Recording.of(record))
            else record
        )
    opened = open_measurement(source, limits, problem)
    keys = problem.selection if problem else Selection()
    if isinstance(opened, Survey):
        if opened.is_network and problem and problem.dimension == 1:
            raise too_many_ports("Touchstone file", opened.value.shape[1])
        return opened
    if problem and problem.is_open:
        if isinstance(opened, FrequencyResponse) and opened.values.shape[1] == 2:
            return survey_from_network(opened)
        raise fault(
            "An open medium in 2D or 3D needs a survey over frequency, and this is not a survey. "
            "Give the arrays frequency and value (complex, as frequencies × sources × sensors), a "
            "long table as text or .xlsx, or a Touchstone file with a port for each antenna."
        )
    if not isinstance(opened, Recording):
        refuse_reading_keys(keys)
        return opened
    if asks_for_response(problem, opened):
        return response_in(opened, keys)
    if keys == Selection() and (other_cause := _why_no_clock(opened)):
        error = fault(f"{NO_CLOCK} {other_cause}")
        raise error if opened.sheet is None else in_sheet(error, opened.sheet)
    return select(opened, keys)


def asks_for_response(problem: Problem | None, recording: Recording) -> bool:
    """A reflection in one column is a trace in time. Over frequency it has two parts."""
    if problem is None or problem.measured not in OVER_FREQUENCY:
        return False
    numbers = sum(column.role != "other" for column in recording.columns)
    is_one_signal = (
        len(problem.columns) == 1 if isinstance(problem.columns, tuple) else numbers <= 2
    )
    return not (problem.measured == "reflection" and is_one_signal)


def _why_no_clock(recording: Recording) -> str | None:
    """For a table that seems to have none, and that may not be a row for each time at all."""
    signals = [recording.columns[place] for place in recording.default]
    if recording.table is None or any(c.clock != "none" or c.fault or c.name for c in signals):
        return None
    if [column.role for column in recording.columns] == ["index", "signal", "signal"]:
        return (
            'If the first column is a frequency, give "measured": "reflection" or '
            '"input_impedance" in the problem.'
        )
    if len(signals) > len(recording.table):
        return "If time runs along the rows, put each time on a line of its own."
    return None


def for_each_file(
    problem: Problem,
    sources: Readable | Sequence[Readable],
    action: Callable[[Problem, Readable], _Outcome],
) -> list[_Outcome]:
    """`action` gets each experiment's own problem and file. Its faults point at that entry."""
    given: list[Any] = list(sources) if isinstance(sources, list | tuple) else [sources]
    experiments = problem.each_experiment()
    if len(given) != len(experiments):
        raise InputError.at(
            "/problem/experiments" if problem.experiments else POINTER,
            f"The problem has {len(experiments)} experiment{'s' * (len(experiments) != 1)}, but "
            f"there {'is' if len(given) == 1 else 'are'} {len(given)} "
            f"measurement{'s' * (len(given) != 1)}. Give one entry of `experiments` for each file.",
        )
    outcomes = []
    for number, (experiment, source) in enumerate(zip(experiments, given, strict=True)):
        try:
            outcomes.append(action(experiment, source))
        except InputError as error:
            if problem.experiments is None:
                raise
            raise in_experiment(error, problem.experiments[number], number) from None
    return outcomes
