"""A survey as named arrays, or as the columns of a long table."""

from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.measurement import Survey
from carleman_engine.formats.surveys.arrays import SURVEY_KEYS
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.reading import ColumnRoles

_MOST_COLUMNS = 100

_Named = dict[str, Any]


def survey_arrays(survey: Survey) -> _Named:
    return {key: getattr(survey, key) for key in SURVEY_KEYS}


def survey_columns(survey: Survey, roles: ColumnRoles | None) -> tuple[list[str], list[Array]]:
    """The names and the columns, with a row for each value that was measured."""
    entries = np.nonzero(~np.isnan(survey.value))

    def place(name: str, points: Array | None, numbers: Any) -> _Named:
        if points is None or (roles and len(getattr(roles, name)) == 1):
            return {name: numbers + 1}
        return {f"{name}_{axis}": x for axis, x in zip("xyz", points[numbers].T, strict=False)}

    def parts(prefix: str, field: Any) -> _Named:
        if field is None:
            return {}
        return {f"{prefix}real": field[entries].real, f"{prefix}imaginary": field[entries].imag}

    by_role = {
        "source": place("source", survey.sources, entries[1]),
        "sensor": place("sensor", survey.sensors, entries[2]),
        "frequency": {"frequency": survey.frequency[entries[0]]},
        "value": parts("", survey.value),
        "background": parts("background_", survey.background),
    }
    if roles:
        return _arranged(by_role, roles)
    named = {name: column for own in by_role.values() for name, column in own.items()}
    return list(named), list(named.values())


def _arranged(by_role: dict[str, _Named], roles: ColumnRoles) -> tuple[list[str], list[Array]]:
    """A column that has no role is filled with zeros."""
    placed: dict[int, tuple[str, Array]] = {}
    named: list[tuple[str, Array]] = []
    for role, own in by_role.items():
        wanted = getattr(roles, role) or ()
        wanted = wanted if isinstance(wanted, tuple) else (wanted,)
        is_far = any(isinstance(key, int) and key > _MOST_COLUMNS for key in wanted)
        if wanted and (len(wanted) != len(own) or is_far):
            raise InputError.at(
                f"/problem/columns/{role}",
                f"The survey has {len(own)} columns for this role, which cannot be written there. "
                "Correct it, or write the survey as .npz.",
            )
        for key, (name, column) in zip(wanted, own.items(), strict=False):
            if isinstance(key, int):
                placed[key] = name, column
            else:
                named.append((key, column))
    spare = "unused", np.zeros(len(by_role["frequency"]["frequency"]))
    listed = [placed.get(number, spare) for number in range(1, max(placed, default=0) + 1)] + named
    return [name for name, _ in listed], [column for _, column in listed]
