"""A survey over frequency, checked against its problem, and thinned for a plot."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import Fault, InputError, Notice
from carleman_engine.formats.measurement import Survey
from carleman_engine.formats.rows import LARGEST
from carleman_engine.formats.surveys.normal_form import (
    GAP,
    SAME_POINT,
    normalise_survey,
    require_room,
)
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.document import Problem
from carleman_engine.problem.instrument import Deviations
from carleman_engine.problem.wording import counted
from carleman_engine.records.traces import (
    SHOWN_SAMPLES,
    SHOWN_SENSORS,
    FluxTraces,
    SurveyFit,
    evenly,
)

_ONLY_IN_TIME = (
    "initial_displacement",
    "initial_velocity",
    "source",
    "boundary_value",
    "pulses",
    "time_scale",
    "time_zero",
    "time_window",
    "sample_interval",
    "sensor_response",
)


def match_survey(problem: Problem, survey: Survey) -> Survey:
    """With `sources` and `sensors` as points × axes, and the problem's scales applied.

    A pair that the background lacks is left out. Calling it again changes nothing. Raises
    InputError.
    """
    if survey.is_matched:
        return survey
    if faults := list(survey_faults(problem)):
        raise InputError(*faults)
    survey = _padded(normalise_survey(survey), problem)
    frequency = _frequency_in_hertz(problem, survey)
    survey, scale = _where_background_is(survey), problem.flux_scale
    return replace(
        survey,
        frequency=frequency,
        value=survey.value if scale == 1 else scale * survey.value,
        sources=_points(problem, survey, "sources", 1),
        sensors=_points(problem, survey, "sensors", 2),
        background=None if survey.background is None else scale * survey.background,
        is_matched=True,
    )


def survey_faults(problem: Problem) -> Iterator[Fault]:
    """The keys with which a problem cannot have a survey."""
    if problem.dimension == 1:
        yield Fault("/problem/domain", "A survey needs a domain in 2D or 3D, and this is 1D.")
        return
    if not problem.is_open:
        yield Fault(
            "/problem/boundaries",
            'A survey over frequency needs an open medium. Give "boundaries": "absorbing".',
        )
    if problem.measured not in (None, "value"):
        yield Fault("/problem/measured", 'A survey holds the wave itself. Give "value".')
    if problem.inside is not None:
        yield Fault("/problem/inside", "An open medium has no fixed boundary. Remove `inside`.")
    if isinstance(problem.calibration, Deviations):
        yield Fault(
            "/problem/calibration",
            "These deviations are for a record in time. Remove them: a survey's antennas are "
            "calibrated from its `background`.",
        )
    if problem.settings.method != "auto":
        yield Fault(
            "/problem/settings/method",
            "The paper's algorithm needs a closed box and a record in time. Use auto for a survey.",
        )
    for key in _ONLY_IN_TIME:
        if getattr(problem, key) != Problem.model_fields[key].default:
            hint = " The points that send the waves are `sources`." * (key in ("source", "pulses"))
            yield Fault(
                f"/problem/{key}",
                f"It belongs to a record in time, and this is a survey. Remove it.{hint}",
            )


def refuse_survey_keys(problem: Problem) -> None:
    """For a problem whose measurement is not a survey."""
    faults = [
        Fault(
            f"/problem/{key}",
            f"Only a survey over frequency in 2D or 3D can have {what}, and this measurement is "
            f"not one. {remedy}",
        )
        for key, is_given, what, remedy in (
            ("sources", problem.sources, "`sources`", "For a point source in time, give `pulses`."),
            ("signal", problem.signal is not None, "a `signal`", "Give it in `pulses`."),
            ("unknown", len(problem.unknowns) > 1, "several unknowns", "Give one."),
            (
                "unknown",
                problem.unknowns == ("damping",),
                "the damping as its unknown",
                'To fit one value of it, give "calibration": {"damping": ...}.',
            ),
            (
                "damping",
                not isinstance(problem.damping, float | None),
                "a damping that varies",
                "Give a number.",
            ),
            ("columns", problem.column_roles, "roles in `columns`", "Give a list of columns."),
            (
                "boundaries",
                problem.dimension > 1 and "absorbing" in problem.faces,
                "absorbing faces beyond 1D",
                "Use fixed or free faces.",
            ),
        )
        if is_given
    ]
    if faults:
        raise InputError(*faults)


def points_in_use(survey: Survey) -> tuple[Array, Array]:
    """The sources and the sensors of a matched survey that have a value, as points × axes."""
    assert survey.sources is not None
    assert survey.sensors is not None
    pairs = np.asarray(~np.isnan(survey.value).all(axis=0))
    return survey.sources[pairs.any(axis=1)], survey.sensors[pairs.any(axis=0)]


def survey_traces(survey: Survey, fitted: ComplexArray | None = None) -> FluxTraces:
    """The field of one source along the sensors, at up to 12 frequencies.

    `fitted` has the shape of `survey.value`. The source is the one that is fitted worst, or
    without a fit the one with the most values.
    """
    value, is_measured = survey.value, ~np.isnan(survey.value)

    def squares(field: ComplexArray) -> Array:
        """Frequencies × sources. One frequency at a time, as a survey may be large."""
        return np.array([np.nansum(abs(each) ** 2, axis=1) for each in field])

    def misfits(other: ComplexArray | None) -> list[float] | None:
        if other is None:
            return None
        shares = np.sqrt(squares(value - other).sum(axis=1) / sizes.sum(axis=1))
        return [float(share) for share in np.nan_to_num(shares)]

    sizes, merit = squares(value), is_measured.sum(axis=(0, 2))
    if fitted is not None:
        missed = squares(value - fitted) / sizes.sum(axis=1, keepdims=True)
        merit = np.where(merit > 0, np.nan_to_num(missed).sum(axis=0), -1)
    source = int(merit.argmax())
    rows = evenly(len(value), SHOWN_SENSORS)
    sensors = evenly(value.shape[2], SHOWN_SAMPLES["sensors"])

    def in_pairs(field: ComplexArray) -> Array:
        shown = np.where(is_measured[rows, source], field[rows, source], GAP)[:, sensors].T
        return np.stack([shown.real, shown.imag], axis=-1).reshape(len(sensors), -1)

    return FluxTraces(
        t=(sensors + 1).astype(float),
        sensors=np.zeros((2 * len(rows), 0)),
        measured=in_pairs(value),
        fitted=None if fitted is None else in_pairs(fitted),
        quantity="value",
        over="sensors",
        labels=tuple(
            f"{part} {in_hertz(survey.frequency[row])}" for row in rows for part in ("Re", "Im")
        ),
        survey=SurveyFit(
            source + 1, survey.frequency.tolist(), misfits(fitted), misfits(survey.background)
        ),
    )


def _frequency_in_hertz(problem: Problem, survey: Survey) -> Array:
    """A file that names its unit is not scaled again by a problem that says the same."""
    scale = problem.frequency_scale
    if scale == survey.named_unit:
        return survey.frequency
    if scale != 1 and survey.named_unit != 1:
        detail = f"The file names its own unit, of {survey.named_unit:g} Hz. Remove this key."
    elif (highest := scale * survey.frequency[-1]) > LARGEST:
        detail = f"It takes the frequencies to {highest:g}. Give the file's unit in hertz."
    else:
        return scale * survey.frequency
    raise InputError.at("/problem/frequency_scale", detail)


def in_hertz(frequency: float) -> str:
    """Such as "2.5 GHz"."""
    units = (("THz", 1e12), ("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3))
    unit, size = next((each for each in units if frequency >= each[1]), ("Hz", 1.0))
    return f"{frequency / size:.5g} {unit}"


def _padded(survey: Survey, problem: Problem) -> Survey:
    """A table has no rows for the last sources or sensors if they were never used."""
    if not survey.is_numbered:
        return survey
    count, *found = survey.value.shape
    ends = ((problem.sources, survey.sources), (problem.sensors, survey.sensors))
    lacking = [
        max(len(listed or ()) - size, 0) if own is None else 0
        for size, (listed, own) in zip(found, ends, strict=True)
    ]
    if not any(lacking):
        return survey
    require_room((count, found[0] + lacking[0], found[1] + lacking[1]))

    def pad(field: Any) -> Any:
        widths = [(0, 0), (0, lacking[0]), (0, lacking[1])]
        return None if field is None else np.pad(field, widths, constant_values=GAP)

    return replace(survey, value=pad(survey.value), background=pad(survey.background))


def _where_background_is(survey: Survey) -> Survey:
    if survey.background is None:
        return survey
    measured = ~np.isnan(survey.value)
    lacking = measured & np.isnan(survey.background)
    has_signal = (measured & ~lacking & (survey.background != 0)).any(axis=(1, 2))
    if not has_signal.all():
        raise InputError.at(
            "/measurement/background",
            f"The background is 0 or missing at the frequency "
            f"{survey.frequency[has_signal.argmin()]:.6g}. Give the same survey with the object "
            "taken away, or no background.",
        )
    if not lacking.any():
        return survey
    message = (
        f"The background lacks {lacking.sum():,} of the {measured.sum():,} measured values, which "
        "are left out. Measure the same pairs with and without the object."
    )
    return replace(
        survey,
        value=np.where(lacking, GAP, survey.value),
        warnings=(*survey.warnings, Notice("samples_skipped", message)),
    )


def _points(problem: Problem, survey: Survey, name: str, axis: int) -> Array:
    listed, own, count = getattr(problem, name), getattr(survey, name), survey.value.shape[axis]
    if survey.is_network:
        listed = listed or problem.sources or problem.sensors
    pointer, found = f"/problem/{name}", counted(count, name[:-1])
    if own is not None and own.shape[1] != problem.dimension:
        raise InputError.at(
            f"/measurement/{name}",
            f"The {name} in the file have {counted(own.shape[1], 'coordinate')}, but the domain is "
            f"{problem.dimension}D. Give one for each of its axes.",
        )
    if listed is None:
        if own is None:
            raise InputError.at(
                pointer,
                f"The survey has {found}, and the file does not say where. Give `{name}` in the "
                f'problem, as points or as {{"ring": {{"radius": 1, "count": {count}}}}}.',
            )
        return np.asarray(own)
    points = np.array(listed, dtype=float)
    if len(points) != count:
        raise InputError.at(
            pointer,
            f"The problem lists {counted(len(points), 'point')}, but the survey has {found}. Give "
            "one for each, and check that sources and sensors are not swapped.",
        )
    if own is not None and (apart := np.abs(own - points).max(axis=1)).max() > SAME_POINT * (
        np.abs(points).max()
    ):
        worst = int(apart.argmax())
        raise InputError.at(
            pointer,
            f"The problem puts {name[:-1]} {worst + 1} at {points[worst].round(9).tolist()}, and "
            f"the file at {own[worst].round(9).tolist()}. Give the {name} in only one of them.",
        )
    return points
