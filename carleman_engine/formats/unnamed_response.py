"""Make a response over frequency of a table whose header does not say what it is."""

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.evidence import could_be_clock, is_monotone
from carleman_engine.formats.faults import fault, in_sheet
from carleman_engine.formats.frequency import (
    COLUMNS,
    OPTION_LINE,
    normalise_response,
    refuse_stray_unit,
)
from carleman_engine.formats.frequency_names import is_placeholder, mentions_polar
from carleman_engine.formats.measurement import FrequencyResponse, Measurement
from carleman_engine.formats.names import interpret
from carleman_engine.formats.recording import Recording
from carleman_engine.formats.selection import chosen_places
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.reading import Selection
from carleman_engine.problem.spelling import quote

_WANTED = "The problem asks for a measurement over frequency, but"


def as_frequency_response(measurement: Measurement | FrequencyResponse) -> FrequencyResponse:
    """For a problem which says that its measurement is over frequency."""
    if isinstance(measurement, FrequencyResponse):
        return normalise_response(measurement)
    return response_in(Recording.of(measurement), measurement.selection or Selection())


def response_in(recording: Recording, keys: Selection) -> FrequencyResponse:
    """The columns count by their places, whichever of them looked like a clock or an index."""
    try:
        return _response_in(recording, keys)
    except InputError as error:
        raise (error if recording.sheet is None else in_sheet(error, recording.sheet)) from None


def refuse_reading_keys(keys: Selection) -> None:
    """They would shift, cut or rescale the frequencies as if those were times."""
    for key, value in keys._asdict().items():
        if value is not None:
            raise InputError.at(
                f"/problem/{key}",
                "This key is for a record in time, and the file is over frequency. Remove it.",
            )


def evidence_of_time(recording: Recording) -> str | None:
    """What in the file itself says that it is a record in time, as the end of a sentence."""
    for column in recording.columns:
        if column.role == "time" and interpret(column.name).role in ("time", "clock"):
            return f"names a time, {quote(column.name)}"
    # The sample rate above a table may be that of the sound from which a spectrum was computed.
    has_rate = recording.table is not None and any(c.clock == "header" for c in recording.columns)
    if recording.time_unit and not has_rate:
        return "has a unit of time"
    if any(column.point is not None for column in recording.columns):
        return "is a record in time at listed sensors"
    return None


@np.errstate(all="ignore")
def _response_in(recording: Recording, keys: Selection) -> FrequencyResponse:
    if evidence := evidence_of_time(recording):
        raise fault(
            f'{_WANTED} this one {evidence}. For a record in time, correct "measured" in the '
            f"problem. {COLUMNS.replace('Give', 'Otherwise give')}"
        )
    refuse_reading_keys(keys._replace(columns=None))
    places = _places(recording, keys)
    frequency, real, imaginary = (_numbers(recording, place) for place in places)
    if not (is_monotone(frequency) or could_be_clock(frequency)):
        raise fault(f"{_WANTED} the first column does not rise like a frequency. {COLUMNS}")
    refuse_stray_unit(recording.heading)
    if mentions_polar(recording.heading):
        raise fault(
            "The lines above the table speak of a magnitude or a phase, but do not name its "
            f"columns. {COLUMNS} Or name them frequency (Hz), magnitude and phase (deg)."
        )
    response = FrequencyResponse(frequency, real + 1j * imaginary, warnings=recording.warnings)
    return normalise_response(response, recording.lines)


def _places(recording: Recording, keys: Selection) -> list[int]:
    """Of the frequency, the real part and the imaginary part."""
    columns = recording.columns
    places = [place for place, column in enumerate(columns) if column.role != "other"]
    roles = [columns[place].role for place in places]
    if len(places) > 3 and roles[:2] == ["index", "time"]:  # pandas numbers the rows
        places = places[1:]
    if len(places) > 3:  # a circuit simulator repeats the frequency before each part
        places[1:] = [place for place in places[1:] if columns[place].role != "time"]
    if len(places) != 3:
        raise fault(f"{_WANTED} this table has {len(roles)} columns. {COLUMNS} {OPTION_LINE}")
    if keys.columns is not None and len(chosen := chosen_places(recording, keys)) == 2:
        places[1:] = chosen
    else:
        refuse_reading_keys(keys)
    first, *others = (columns[place].name for place in places)
    # A spreadsheet pads a title with empty cells, which makes it look like names.
    for name in [first, *others] if any(others) else []:
        if not is_placeholder(name):
            raise fault(f"{_WANTED} it is not clear what {quote(name)} holds. {COLUMNS}")
    return places


def _numbers(recording: Recording, place: int) -> Array:
    column = recording.columns[place]
    if column.fault:
        raise column.fault
    if recording.table is not None:
        return recording.table[:, place]
    numbers = column.values
    if column.role == "time":
        numbers = next((other.t for other in recording.columns if other.t is not None), None)
    if numbers is None:
        raise fault(f"{_WANTED} column {place + 1} was taken for a count of the rows. {COLUMNS}")
    return numbers
