"""METAS VNA Tools' .sdatcv: reference impedances, then a table of S and its covariance."""

import re
from itertools import dropwhile

import numpy as np

from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.formats.networks.numbers import NumberLine, filled_lines, rows_of
from carleman_engine.formats.networks.parameters import AS_TOUCHSTONE, Entry, network_response
from carleman_engine.numerics.arrays import ComplexArray

_START = re.compile(r'^[ \t",;]*SDATCV[ \t",;]*(?:%.*)?$', re.IGNORECASE | re.MULTILINE)
_NAME = re.compile(r"freq\w*|(s|zr|cv) ?\[ ?(\d{1,3})(?:\W{1,3}(\d{1,3}))? ?\](?:\W?(re|im))?")
_MIXED_MODE = re.compile(r"\d[dc]\b", re.IGNORECASE)


def is_metas(head: str) -> bool:
    return _START.search(head) is not None


def read_metas(text: str) -> FrequencyResponse:
    """The covariances are passed over."""
    lines = list(filled_lines(text, "%"))
    start = next((k for k, line in enumerate(lines) if line.text.upper() == "SDATCV"), len(lines))
    head, rest = lines[start + 1 : start + 5], lines[start + 5 :]
    rest = list(dropwhile(lambda line: not line.text.lower().startswith("freq"), rest))
    if not rest or head[0].text.lower() != "ports":
        raise fault(
            "After SDATCV, a METAS file needs five lines: Ports, their numbers, the names and the "
            "values of their impedances, and the names of the columns. Its rows follow. Export it "
            "again."
        )
    (_, ports, reference_names, reference), (names, *rows) = head, rest
    if _MIXED_MODE.search(ports.text):
        raise fault("Mixed-mode parameters are not read. Export single-ended ones.", ports.number)
    table, starts = rows_of(rows, len(_names(names)))
    entries = _entries(names, table)
    impedances, _ = rows_of([reference], len(_names(reference_names)))
    for entry, (ohms,) in _entries(reference_names, impedances).items():
        # The file does not say by which definition of waves it would have to be renormalised.
        if ohms.imag or not ohms.real > 0:
            raise fault(
                "The reference impedance is not a positive real number. Change it to 50 ohms in "
                "VNA Tools, and export the file again.",
                reference.number,
            )
        entries[entry] = np.full(len(table), ohms)
    if any(Entry("portz", entry.leaving, entry.leaving) not in entries for entry in entries):
        cause = "The METAS file lacks the reference impedance Zr of a port."
        raise fault(f"{cause} {AS_TOUCHSTONE}", reference_names.number)
    return network_response("METAS file", np.array(table)[:, 0], entries, starts)


def _names(header: NumberLine) -> list[tuple[str, str, str, str]]:
    """Of each column: its kind, its one or two ports, and its part."""
    return _NAME.findall(header.text.lower())


def _entries(header: NumberLine, rows: list[list[float]]) -> dict[Entry, ComplexArray]:
    columns = dict(zip(_names(header), np.array(rows).T, strict=True))
    entries = {}
    for (kind, leaving, entering, part), real in columns.items():
        if kind in ("s", "zr") and part == "re" and (kind, leaving, entering, "im") in columns:
            entry = Entry("s" if kind == "s" else "portz", int(leaving), int(entering or leaving))
            entries[entry] = real + 1j * columns[kind, leaving, entering, "im"]
    return entries
