"""A survey over frequency, checked against its problem, and thinned for a plot."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from carleman_engine.errors import Fault, InputError, Notice
from carleman_engine.formats.measurement import Survey
from carleman_engine.formats.rows import LARGEST
from carleman_engine.formats.surveys.normal_form import GAP, normalise_survey, require_room
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.document import Problem
from carleman_engine.problem.wording import counted
from carleman_engine.records.traces import SHOWN_SAMPLES, SHOWN_SENSORS, FluxTraces, evenly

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
_SAME_POINT = 1e-4
"""Of the largest coordinate. A file may hold its points with four digits."""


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
    frequency = survey.frequency * problem.frequency_scale
    if frequency[-1] > LARGEST:
        raise InputError.at(
            "/problem/frequency_scale",
            f"It takes the frequencies to {frequency[-1]:g}. Give the size of the file's unit in "
            "hertz, such as 1e9 for gigahertz.",
        )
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
    if set(problem.faces) != {"absorbing"}:
        yield Fault(
            "/problem/boundaries",
            'A survey over frequency needs an open medium. Give "boundaries": "absorbing".',
        )
    if problem.measured not in (None, "value"):
        yield Fault("/problem/measured", 'A survey holds the wave itself. Give "value".')
    if problem.inside is not None:
        yield Fault("/problem/inside", "An open medium has no fixed boundary. Remove `inside`.")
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
    """The field along the measured pairs of the first sources, at up to 12 frequencies.

    `survey` is matched, and `fitted` has the shape of its `value`. `t` counts the pairs from 1,
    and each frequency has two columns, its real and its imaginary part.
    """
    rows = evenly(len(survey.frequency), SHOWN_SENSORS)
    pairs = np.flatnonzero(~np.isnan(survey.value[rows]).all(axis=0))[: SHOWN_SAMPLES["pairs"]]

    def in_pairs(values: ComplexArray) -> Array:
        shown = values[rows].reshape(len(rows), -1)[:, pairs].T
        return np.stack([shown.real, shown.imag], axis=-1).reshape(len(pairs), -1)

    return FluxTraces(
        t=np.arange(1.0, len(pairs) + 1),
        sensors=np.zeros((2 * len(rows), 0)),
        measured=in_pairs(survey.value),
        fitted=None if fitted is None else in_pairs(fitted),
        quantity="value",
        over="pairs",
        labels=tuple(
            f"{part} {_in_hertz(survey.frequency[row])}" for row in rows for part in ("Re", "Im")
        ),
    )


def _in_hertz(frequency: float) -> str:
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
    if own is not None and (apart := np.abs(own - points).max(axis=1)).max() > _SAME_POINT * (
        np.abs(points).max()
    ):
        worst = int(apart.argmax())
        raise InputError.at(
            pointer,
            f"The problem puts {name[:-1]} {worst + 1} at {points[worst].round(9).tolist()}, and "
            f"the file at {own[worst].round(9).tolist()}. Give the {name} in only one of them.",
        )
    return points
