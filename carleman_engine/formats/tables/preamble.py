"""An instrument's settings, in the lines above a table or in columns beside its first rows."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from carleman_engine.formats.faults import fault
from carleman_engine.formats.stated_clock import Setting, clock_setting, is_clock_setting
from carleman_engine.formats.tables.cells import is_ambiguous, is_number, parse_cell
from carleman_engine.formats.tables.dialect import SPACES, Dialect, has_content, uncomment

REACH = 200
"""Lines of settings."""
_LONGEST_LINE = 400
_NAME = r"""(?:^|(?<=[,;\t]))[\s"']*(?P<name>[^\W\d][\w .()\[\]/-]{0,60}?)"""
_EXPONENT = r"(?:[eE][-+]?\d+)?+"
# A comma within the number is a decimal mark, unless one also stands before it.
_VALUE = (
    rf"""(?:[\s"':=]*,[\s"']*(?:(?:Analog|CH\d):)?(?P<plain>[-+]?[\d.]++{_EXPONENT})"""
    rf"""|[\s"':=;]+(?P<any>[-+]?[\d.]++(?:,\d++)*+{_EXPONENT}))"""
)
_UNIT = r""""?(?P<unit>[^,;\t]*(?:[,;\t] *"?[^\W\d][\w/]*+"?\s*(?=[,;\t]|$))?)"""
_SETTING = re.compile(_NAME + _VALUE + _UNIT)
_ENVELOPE = re.compile(r"\W*(?:point format|pt_?fmt)\W+env\b", re.IGNORECASE)
_NAMES_LABEL = re.compile(r"(?:trace|channel|ch|signal)? ?names?:?", re.IGNORECASE)
_FEWEST_LABELS, _WIDEST_SETTING = 3, 3


def clock_settings(lines: Iterable[str]) -> tuple[Setting, ...]:
    found: list[Setting | None] = []
    for line in lines:
        if _ENVELOPE.match(line):
            raise fault(
                "The header says that the samples are min-max pairs, as peak detection or an "
                "envelope gives. Record again with plain sampling or averaging."
            )
        found += _in_line(uncomment(line[:_LONGEST_LINE]))
    return tuple(filter(None, found))


def _in_line(line: str) -> Iterator[Setting | None]:
    for setting in _SETTING.finditer(line):
        number = setting["plain"] or setting["any"]
        if is_clock_setting(setting["name"]) and not ("," in number and is_ambiguous(number)):
            value = parse_cell(number, "," if "," in number else ".")
            if value is not None:
                unit = setting["unit"].partition(". ")[0].strip(" .\t,;\"'()[]")
                yield clock_setting(setting["name"], value, unit)


def take_side_settings(lines: list[str], dialect: Dialect) -> list[str]:
    """Empty the cells of settings that stand beside the first rows, and give them as lines."""
    last = next(filter(has_content, reversed(lines)), "")
    if dialect.separator == SPACES or len(last) > _LONGEST_LINE:
        return []
    tail = [cell.strip() for cell in dialect.split(last)]
    filled = [column for column, cell in enumerate(tail) if is_number(cell)]
    free = [column for column in range(max(filled, default=0)) if not tail[column]]
    if not free:
        return []
    rows = [dialect.split(line) for line in islice(lines, REACH)]
    rows = [row + [""] * (len(tail) - len(row)) for row in rows]
    settings: list[str] = []
    for label in free:
        block = list(takewhile(free.__contains__, range(label, label + _WIDEST_SETTING)))
        labelled = [index for index, row in enumerate(rows) if row[label].strip()]
        beside = [index for index in labelled if all(is_number(rows[index][k]) for k in filled)]
        if len(block) < 2 or len(beside) < _FEWEST_LABELS:
            continue
        if any(is_number(rows[index][label]) for index in labelled):
            continue
        for index in labelled:
            settings.append("\t".join(rows[index][column] for column in block))
            rows[index][label : label + len(block)] = [""] * len(block)
            lines[index] = dialect.join(rows[index])
    return settings


def take_labelled_settings(lines: list[str], dialect: Dialect) -> list[str]:
    """Settings with a value above each channel, and their label above a column that stays empty.

    They would pass for rows. Empty their lines, but for the channels' names, and give them.
    """
    if dialect.separator == SPACES or 0 in dialect.marks:
        return []
    labels = (dialect.split(line or " ")[0].strip(' "') for line in islice(lines, REACH))
    labelled = {index: label for index, label in enumerate(labels) if label}
    end = max(labelled, default=0) + 1
    rows = [line for line in lines[end : end + REACH] if has_content(line)]
    has_clock = any(
        is_clock_setting(label) and any(map(is_number, dialect.split(lines[index])))
        for index, label in labelled.items()
    )
    if (
        not has_clock
        or is_number(labelled[end - 1])
        or not rows
        or any(dialect.split(row)[0].strip(' "') for row in rows)
    ):
        return []
    settings = lines[:end]
    for index, label in labelled.items():
        _, *cells = dialect.split(lines[index])
        lines[index] = dialect.join(["", *cells]) if _NAMES_LABEL.fullmatch(label) else ""
    return settings
