"""MDIF: blocks between BEGIN and END, with names after % and perhaps Touchstone's option line."""

import re
from dataclasses import dataclass, field

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.frequency_names import HERTZ, frequency_unit
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.networks.numbers import (
    NumberLine,
    decimal_mark,
    filled_lines,
    numbers_in,
    rows_of,
    words,
)
from carleman_engine.formats.networks.parameters import (
    AS_TOUCHSTONE,
    Entry,
    entry_named,
    from_pairs,
    network_response,
)
from carleman_engine.formats.touchstone.options import Options
from carleman_engine.problem.spelling import quote

_BLOCK = re.compile(
    r'^[ \t",;]*BEGIN[ \t",;]+(?:ACDATA\b|\S[^\n]{0,200}\n[\s",;]*(?:[!#].*\n[\s",;]*){0,20}'
    r"%.{0,500}?(?:n11x|[SZY]\[\d))",
    re.IGNORECASE | re.MULTILINE,
)
_NAME = re.compile(r"(?:\[[^\[\]]{0,9}\]|[^\s,;|%])+")
_HALF = re.compile(r"n(\d)_?(\d)([xy])")
_TYPE = re.compile(r"\((\w*)\)$")
_COMPLEX = ("complex", "3")
"""A column's type is a word or a number."""
_ONE_PORT, _TWO_PORT = ["f", "s11"], ["f", "s11", "s21", "s12", "s22"]


@dataclass
class _Block:
    begin: NumberLine
    options: NumberLine | None = None
    names: list[str] = field(default_factory=list)
    rows: list[NumberLine] = field(default_factory=list)

    @property
    def is_network(self) -> bool:
        kind = words(self.begin.text.lower())[1:2]
        is_named = any(_HALF.match(name) or _entry(name) for name in self.names)
        return kind == ["acdata"] or (is_named and kind != ["ndata"])


def is_mdif(head: str) -> bool:
    return _BLOCK.search(head) is not None


def read_mdif(text: str) -> FrequencyResponse:
    blocks = [block for block in _blocks(text) if block.is_network]
    if not blocks:
        raise fault(f"The MDIF file has no block of S-parameters. {AS_TOUCHSTONE}")
    if len(blocks) > 1:
        raise fault(
            f"The MDIF file holds {len(blocks)} sweeps, and the second begins here. Keep the "
            "block of one sweep, from its BEGIN to its END.",
            blocks[1].begin.number,
        )
    (block,) = blocks
    first, *names = block.names or _in_touchstone_order(block.rows)
    options = _options(block)
    starts, size = _columns(names, block.begin)
    rows, lines = rows_of(block.rows, size)
    table = np.array(rows)
    entries = {
        entry: from_pairs(table[:, k : k + 2], options.format) for entry, k in starts.items()
    }
    frequency = table[:, 0] * _hertz(first, options, block)
    return network_response("MDIF file", frequency, entries, lines, options.resistance[0])


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    block = None
    for line in filled_lines(text, "!"):
        keyword = re.split(r"[\s,;|]", line.text.lower(), maxsplit=1)[0]
        if keyword == "begin":
            blocks.append(block := _Block(line))
        elif block is None or keyword in ("var", "rem"):
            continue
        elif keyword == "end":
            block = None
        elif keyword.startswith("#"):
            block.options = line
        elif keyword.startswith("%") or (block.names and not block.rows and _is_name(keyword)):
            block.names += _NAME.findall(line.text.lower())
        else:
            block.rows.append(line)
    if block is not None:
        raise fault(
            "The MDIF file has no END after its last block. It is cut short. Copy it again."
        )
    return blocks


def _is_name(word: str) -> bool:
    """Microwave Office goes on with the names on the next line, without another %."""
    return bool(_HALF.match(word) or _TYPE.search(word) or word[1:2] == "[")


def _entry(name: str) -> Entry | None:
    return entry_named(_TYPE.sub("", name))


def _in_touchstone_order(rows: list[NumberLine]) -> list[str]:
    mark = decimal_mark([row.text for row in rows])
    return _TWO_PORT if rows and len(numbers_in(rows[0], mark)) > 3 else _ONE_PORT


def _options(block: _Block) -> Options:
    if block.options is None:
        if any(kind in _COMPLEX for name in block.names for kind in _TYPE.findall(name)):
            return Options("hz", "s", "ri")
        raise fault(
            "The MDIF block does not say what its pairs of numbers are. Add an option line, such "
            "as '# GHz S MA R 50'.",
            block.begin.number,
        )
    # ADS also writes "# AC( GHz S MA R 50 FC 1 0 )". That FC converts no frequency.
    plain = re.sub(
        r"(?i)\bAC\b|[()]|\bFC[\s,;]+1(?:\.0*)?[\s,;]+0(?:\.0*)?", " ", block.options.text
    )
    options = Options.parse(plain, block.options.number)
    if options.parameter != "s" or len(options.resistance) != 1:
        cause = "Of MDIF's option lines, only one for S-parameters with one resistance is read."
        raise fault(f"{cause} {AS_TOUCHSTONE}", block.options.number)
    return options


def _columns(names: list[str], begin: NumberLine) -> tuple[dict[Entry, int], int]:
    """Where each entry's pair of numbers starts in a row, and the numbers in a row."""
    starts, size = {}, 1
    for name, following in zip(names, [*names[1:], ""], strict=True):
        bare, kind = _TYPE.sub("", name), "".join(_TYPE.findall(name))
        half, entry = _HALF.fullmatch(bare), _entry(name)
        if half and half[3] == "x" and following.startswith(f"{bare[:-1]}y"):
            entry = Entry("s", int(half[1]), int(half[2]))
        elif entry and kind not in ("", *_COMPLEX):
            raise fault(f"{quote(name)} is not complex. {AS_TOUCHSTONE}", begin.number)
        if entry in starts:
            raise fault(f"The MDIF block names {quote(name)} twice. Correct it.", begin.number)
        if entry:
            starts[entry] = size
        size += 2 if kind in _COMPLEX or (entry and not half) else 1
    return starts, size


def _hertz(name: str, options: Options, block: _Block) -> float:
    named = frequency_unit(re.sub(r"\((?:real|1)\)", "", name))
    stated = next(unit for unit in HERTZ if unit.lower() == options.unit)
    if named is None or (block.options and named not in ("", stated)):
        raise fault(
            f"The MDIF block's first column, {quote(name)}, is not a frequency in {stated}. "
            f"{AS_TOUCHSTONE}",
            block.begin.number,
        )
    return HERTZ[named or stated]
