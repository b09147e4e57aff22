"""Join a survey and the file of the same survey with the object taken away."""

from dataclasses import replace

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import POINTER
from carleman_engine.formats.measurement import AnyMeasurement, Survey
from carleman_engine.formats.reader import read_for
from carleman_engine.formats.registry import Readable
from carleman_engine.formats.surveys.normal_form import GAP, SAME_POINT
from carleman_engine.limits import Limits
from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.problem.document import Problem

BACKGROUND = "/background"
_SAME_FREQUENCY = 1e-6
_ABSENT = -1


def with_background(
    problem: Problem, measurement: AnyMeasurement, source: Readable, limits: Limits
) -> Survey:
    """`source` is read with the keys of `problem`, which is that of one experiment."""
    if not isinstance(measurement, Survey):
        raise _fault("Only a survey over frequency has a background. Leave it out.")
    if measurement.background is not None:
        raise _fault("The survey already holds a background. Give only one of the two.")
    try:
        empty = read_for(problem, source, limits)
    except InputError as error:
        raise error.moved(POINTER, BACKGROUND) from None
    if not isinstance(empty, Survey):
        raise _fault("This is not a survey. Give the same survey with the object taken away.")
    places = np.ix_(
        _frequencies(measurement.frequency, empty.frequency),
        _places(measurement, empty, "sources", 1),
        _places(measurement, empty, "sensors", 2),
    )
    is_absent = (places[1] == _ABSENT) | (places[2] == _ABSENT)
    background = np.where(is_absent, GAP, empty.value[places])
    if np.array_equal(background, measurement.value, equal_nan=True):
        raise _fault("It equals the measurement. Give the survey with the object taken away.")
    own = [replace(each, message=f"In the background: {each.message}") for each in empty.warnings]
    return replace(measurement, background=background, warnings=(*measurement.warnings, *own))


def _frequencies(wanted: Array, found: Array) -> Indices:
    """The background may have more."""
    rows = np.searchsorted(found, wanted * (1 - _SAME_FREQUENCY)).clip(max=len(found) - 1)
    if (is_lacking := abs(found[rows] / wanted - 1) > _SAME_FREQUENCY).any():
        raise _fault(
            f"It lacks the frequency {wanted[is_lacking.argmax()]:.9g}: its own run from "
            f"{found[0]:.9g} to {found[-1]:.9g}. Give the same sweep as in the survey."
        )
    return rows


def _places(survey: Survey, empty: Survey, name: str, axis: int) -> Indices:
    """Where the background has each of the survey's sources or sensors."""
    wanted, found = getattr(survey, name), getattr(empty, name)
    count, held = survey.value.shape[axis], empty.value.shape[axis]
    if wanted is None or found is None:
        if count != held and not (survey.is_numbered or empty.is_numbered):
            raise _fault(f"It has {held} {name}, and the survey {count}. Give the same ones.")
        return np.where(np.arange(count) < held, np.arange(count), _ABSENT)
    near = SAME_POINT * np.abs(wanted).max()
    if wanted.shape == found.shape and np.abs(wanted - found).max() <= near:
        return np.arange(count)
    if wanted.shape[1] == found.shape[1]:
        from scipy.spatial import KDTree  # slow to import

        distance, places = KDTree(found).query(wanted, p=np.inf)
        if np.any(distance <= near):
            return np.where(distance <= near, places, _ABSENT)
    raise _fault(f"Its {name} stand elsewhere than those of the survey. Give the same ones.")


def _fault(detail: str) -> InputError:
    return InputError.at(BACKGROUND, detail)
