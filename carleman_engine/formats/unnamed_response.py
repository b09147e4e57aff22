"""Make a response over frequency of a table whose header does not say what it is."""

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.formats.frequency import COLUMNS, normalise_response, refuse_stray_unit
from carleman_engine.formats.frequency_names import is_placeholder, mentions_polar
from carleman_engine.formats.measurement import FrequencyResponse, Measurement
from carleman_engine.formats.names import interpret
from carleman_engine.formats.normal_form import normalise
from carleman_engine.problem.reading import Selection
from carleman_engine.problem.spelling import quote

_OPTION_LINE = "A Touchstone file needs its option line, such as '# GHz S MA R 50'."


def as_frequency_response(measurement: Measurement | FrequencyResponse) -> FrequencyResponse:
    """For a problem which says that its measurement is over frequency."""
    if isinstance(measurement, FrequencyResponse):
        return normalise_response(measurement)
    table = normalise(measurement)
    _require_three_unnamed_columns(table)
    if table.selection is not None:
        refuse_reading_keys(table.selection._replace(columns=None))
    refuse_stray_unit(table.heading)
    if mentions_polar(table.heading):
        raise fault(
            "The lines above the table speak of a magnitude or a phase, but do not name its "
            f"columns. {COLUMNS} Or name them frequency (Hz), magnitude and phase (deg)."
        )
    values = table.flux[:, 0] + 1j * table.flux[:, 1]
    return normalise_response(FrequencyResponse(table.t, values, warnings=table.warnings))


def refuse_reading_keys(keys: Selection) -> None:
    """They would shift, cut or rescale the frequencies as if those were times."""
    for key, value in keys._asdict().items():
        if value is not None:
            raise InputError.at(
                f"/problem/{key}",
                "This key is for a record in time, and the file is over frequency. Remove it.",
            )


def _require_three_unnamed_columns(table: Measurement) -> None:
    wanted = "The problem asks for a measurement over frequency, but"
    time = next((channel for channel in table.channels if channel.role == "time"), None)
    if table.time_unit or (time and interpret(time.name).role in ("time", "clock")):
        named = f"names a time, {quote(time.name)}" if time and time.name else "has a unit of time"
        raise fault(
            f'{wanted} this one {named}. For a record in time, correct "measured" in the '
            f"problem. {COLUMNS.replace('Give', 'Otherwise give')}"
        )
    if table.sensors is not None:
        raise fault(f"{wanted} this one is a record in time at listed sensors. {COLUMNS}")
    if table.flux.shape[1] != 2 or any(channel.samples is not None for channel in table.channels):
        count = max(len(table.channels), 1 + table.flux.shape[1])
        raise fault(f"{wanted} this table has {count} columns. {COLUMNS} {_OPTION_LINE}")
    # A spreadsheet pads a title with empty cells, which makes it look like names.
    is_title = not any(channel.name for channel in table.channels[1:])
    for channel in table.channels:
        if not (is_title or is_placeholder(channel.name)):
            raise fault(f"{wanted} it is not clear what {quote(channel.name)} holds. {COLUMNS}")
    before = table.channels[: table.channels.index(time)] if time else ()
    if any(channel.flux_column is not None for channel in before):
        raise fault(f"{wanted} the first column does not rise like a frequency. {COLUMNS}")
