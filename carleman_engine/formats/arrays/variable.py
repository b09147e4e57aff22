"""The named arrays of a file or a mapping, and what their names mean."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from carleman_engine.formats.faults import fault
from carleman_engine.formats.names import interpret, names_signal
from carleman_engine.formats.units import fold, stated_time_unit, time_unit
from carleman_engine.problem.spelling import quote

SIGNAL = "the signal"
_CHANNEL = re.compile(r"incident\w*|ch(?:annel)?[ _]?\d+")


class Variable(NamedTuple):
    """Nothing in a file is unpacked until it is loaded."""

    load: Callable[[], Any]
    shape: tuple[int, ...] | None = None
    """None unless it is an array of real numbers. Loading it then says what it is."""
    is_object: bool = False
    """It may hold a record, in a form that only its own program reads."""
    unit: Callable[[], str] = str
    """Loads the unit that the file notes beside it, if any."""

    @property
    def size(self) -> int:
        return 0 if self.shape is None else math.prod(self.shape)

    @property
    def sides(self) -> list[int]:
        """The lengths of its axes, without those of 1."""
        return [side for side in self.shape or () if side != 1]


Variables = Mapping[str, Variable]
"""`a.b` is a struct's field, and `a/b` a member of a group."""


def path(name: str) -> list[str]:
    return re.split(r"[./]", name)


def last_part(name: str) -> str:
    return path(name)[-1]


def noted_unit(variable: Variable) -> str:
    """netCDF's "seconds since 2026-01-31" are seconds."""
    return variable.unit().partition(" since ")[0]


def unit_of_time(name: str, variables: Variables, *, may_be_own: bool = False) -> str | None:
    """`may_be_own` lets an unknown unit pass as that of the user's problem."""
    text = noted_unit(variables[name])
    noted = time_unit(text) if may_be_own else stated_time_unit([text])
    named = time_unit(interpret(last_part(name)).unit or "")
    return stated_time_unit([noted or "", named or ""])


def meaning(name: str) -> str | None:
    name = last_part(name)
    if fold(name).replace("_", "") in ("sensors", "sensor", "sensorpositions", "sensorpos"):
        return "sensors"
    if names_signal(name):
        return SIGNAL
    if _CHANNEL.fullmatch(fold(name)):
        return "channel"
    return {"time": "t", "flux": "flux"}.get(interpret(name).role)


def best_named(key: str, candidates: list[str]) -> list[str]:
    """The exact name wins, so that a workspace may hold both t and its end T."""
    exact = [name for name in candidates if name == key] or [
        name for name in candidates if last_part(name) == key
    ]
    return exact or [name for name in candidates if name != "T"] or candidates


def only_one(key: str, candidates: list[str]) -> str | None:
    candidates = best_named(key, candidates)
    if len(candidates) > 1:
        raise fault(
            f"Both {quote(candidates[0])} and {quote(candidates[1])} could be {key}. "
            f"Save one array named {key}."
        )
    return candidates[0] if candidates else None
