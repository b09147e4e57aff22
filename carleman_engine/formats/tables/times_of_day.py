"""Seconds from a column of times of day, with or without their dates."""

import math
import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from carleman_engine.formats.tables.cells import is_gap
from carleman_engine.numerics.arrays import Array

_STAMP = re.compile(
    r"(?:(?P<date>[^:]{6,30}?)[T_\s]+)?(?:(?P<hour>\d{1,2}):|(?=\d+:\d\d[.,]))"
    r"(?P<minute>\d{1,2}):(?P<second>\d{1,2})(?:[.,](?P<fraction>\d{1,30})|:(?P<milli>\d{3}))?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?(?:\d\d)?)?",
    re.ASCII,
)
_ISO_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_HOUR, _DAY = 3600, 86400


def is_time_of_day(cell: str) -> bool:
    return _stamp(cell) is not None


def seconds_from_first(cells: Iterable[str]) -> Array | int:
    """Counted from the earliest, with NaN for a gap. Or else the place of a cell that fails.

    Whether 01/02 is in January is never guessed: such a date may change only at midnight.
    """
    wholes, fractions, days = [], [], 0
    last: tuple[re.Match[str], int] | None = None
    for place, cell in enumerate(cells):
        if (stamp := _stamp(cell)) is None:
            if not is_gap(cell):
                return place
            wholes.append(math.nan)
            fractions.append(math.nan)
            continue
        hour = int(stamp["hour"] or 0)
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"][0] in "Pp")
        second = hour * _HOUR + int(stamp["minute"]) * 60 + int(stamp["second"])
        period = _DAY if stamp["hour"] else _HOUR
        if last is not None:
            passed = _periods_between(last[0], stamp, last[1] - second > period / 2)
            if passed is None:
                return place
            days += passed
        last = stamp, second
        wholes.append(days * period + second)
        fractions.append(float(f"0.{stamp['fraction'] or stamp['milli'] or 0}"))
    if last is None:
        return 0
    # Apart, as their sum would lose the last digits.
    whole, fraction = np.array(wholes, dtype=float), np.array(fractions)
    first = np.nanargmin(whole + fraction)
    return np.asarray(np.round(whole - whole[first] + (fraction - fraction[first]), 12))


def _stamp(cell: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(cell.strip(" \t\"'[]")[:80]) if ":" in cell else None


def _periods_between(last: re.Match[str], stamp: re.Match[str], has_fallen: bool) -> int | None:
    if last["zone"] != stamp["zone"] or bool(last["hour"]) != bool(stamp["hour"]):
        return None
    if last["date"] == stamp["date"]:
        return int(has_fallen and not stamp["date"])
    dates = [_ISO_DATE.fullmatch(found["date"] or "") for found in (last, stamp)]
    try:
        earlier, later = (date(*map(int, found.groups())) for found in dates if found)
    except ValueError:
        return 1 if has_fallen else None
    return (later - earlier).days
