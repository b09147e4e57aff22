"""S-parameters at real reference impedances, from what a network's file holds.

scikit-rf converts them. Its readers of CITIfile and MDIF are not used: they know no segments of
frequency, drop MDIF's port impedances, and take a short row for the start of the next.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carleman_engine.errors import InputError, Notice
from carleman_engine.formats.faults import fault
from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.measurement import FrequencyResponse
from carleman_engine.numerics.arrays import Array, ComplexArray

USUAL_OHMS = 50.0
"""The reference impedance of a file that names none."""
AS_TOUCHSTONE = "Export one sweep of S-parameters, as a Touchstone .s1p or .s2p file."

_ENTRY = re.compile(r"([szy])(?:\[?(\d{1,3})[,; ]+(\d{1,3})\]?|(\d)(\d))|(portz)\[(\d{1,3})\]")
_ROUNDING = 1e-7
"""Relative. A reference of 50 ohms that was saved in decibels comes back this far off."""


class Entry(NamedTuple):
    """Of the matrix "s", "z" or "y". With "portz", the reference impedance of a port."""

    kind: str
    leaving: int
    entering: int


def entry_named(name: str) -> Entry | None:
    """As in S[2,1], S2,1, S21 or PortZ[1]."""
    found = _ENTRY.fullmatch(name.lower())
    if found is None:
        return None
    kind, *ports = filter(None, found.groups())
    return Entry(kind, int(ports[0]), int(ports[-1]))


def from_pairs(pairs: Array, form: str) -> ComplexArray:
    """Rows of two numbers, in Touchstone's form "ri", "ma" or "db"."""
    first, second = pairs.T
    if form == "ri":
        return np.asarray(first + 1j * second)
    size = 10 ** (first / 20) if form == "db" else first
    return np.asarray(size * np.exp(1j * np.radians(second)))


def too_many_ports(name: str, ports: int) -> InputError:
    return fault(
        f"The {name} has {ports} ports, and a line has two ends. Export the ports at its ends as "
        "a Touchstone .s2p file, or one of them as an .s1p file."
    )


def network_response(
    name: str,
    frequency: Array,
    entries: Mapping[Entry, ComplexArray],
    lines: Sequence[int],
    ohms: float = USUAL_OHMS,
) -> FrequencyResponse:
    """`name` is that of the file's format. Z is in ohms and Y in siemens."""
    kind = next((kind for kind in "szy" if any(entry.kind == kind for entry in entries)), "")
    values, ports, notices = matrices(name, entries, kind)
    own = np.column_stack(
        [entries.get(Entry("portz", port, port), np.full(len(values), ohms)) for port in ports]
    )
    reference = own[0].real
    is_plain = (reference > 0).all() and np.allclose(own, reference, rtol=_ROUNDING, atol=0)
    reference = reference if is_plain else np.full(len(ports), USUAL_OHMS)
    if kind != "s":
        values = converted(values, kind, reference)
    elif not is_plain:
        values = renormalised(values, own, reference, "power")
    response = FrequencyResponse(frequency, values, reference, notices)
    return without_undriven_port(normalise_response(response, np.array(lines)))


def matrices(
    name: str, entries: Mapping[Entry, ComplexArray], kind: str
) -> tuple[ComplexArray, list[int], tuple[Notice, ...]]:
    """Frequencies × ports × ports, and the ports' numbers. Of half a matrix, its reflection."""
    given = {entry[1:]: values for entry, values in entries.items() if entry.kind == kind}
    ports = sorted({port for pair in given for port in pair})
    if len(ports) > 2:
        raise too_many_ports(name, len(ports))
    notices: tuple[Notice, ...] = ()
    if not given or len(given) < len(ports) ** 2:
        ports = [port for port in ports if kind == "s" and (port, port) in given][:1]
        if not ports:
            raise fault(
                f"The {name} holds neither a reflection such as S[1,1] nor a whole matrix of Z or "
                f"Y. {AS_TOUCHSTONE}"
            )
        message = (
            f"The {name} lacks some of the four S-parameters. Only S{ports[0]}{ports[0]} is used. "
            "Export all four to use the transmission and the far end too."
        )
        notices = (Notice("samples_skipped", message),)
    table = [[given[leaving, entering] for entering in ports] for leaving in ports]
    return np.moveaxis(np.array(table), -1, 0), ports, notices


def converted(values: ComplexArray, kind: str, ohms: Array) -> ComplexArray:
    """S from the parameters "z", "y", "g" or "h"."""
    if kind in "gh" and values.shape[1] == 1:
        raise _unconvertible(kind)
    return _by_library(f"{kind}2s", kind, values, ohms)


def renormalised(
    scattering: ComplexArray, own: ComplexArray, reference: Array, definition: str
) -> ComplexArray:
    """The "power", "pseudo" and "traveling" waves differ only at a complex impedance."""
    return _by_library("renormalize_s", "s", scattering, own, reference, s_def=definition)


def _by_library(
    function: str, kind: str, values: ComplexArray, *ohms: Array | ComplexArray, **options: str
) -> ComplexArray:
    """Rows with a gap stay gaps."""
    from skrf import network  # slow to import

    rows, values = np.isfinite(values).all(axis=(1, 2)), values.copy()
    try:
        ports = [np.broadcast_to(each, values.shape[:2])[rows].astype(complex) for each in ohms]
        with warnings.catch_warnings(action="ignore"):
            values[rows] = getattr(network, function)(values[rows], *ports, **options)
    except (ValueError, IndexError):
        raise _unconvertible(kind) from None
    return values


def _unconvertible(kind: str) -> InputError:
    return fault(
        f"These {kind.upper()}-parameters cannot be brought to the file's reference impedance. "
        "Export S-parameters, renormalised to 50 ohms."
    )


def without_undriven_port(response: FrequencyResponse) -> FrequencyResponse:
    """An analyser that drives only port 1 fills S12 and S22 with a constant, which is no data."""
    values, reference = response.values, response.reference_impedance
    varies = (values != values[0]).any(axis=0)
    if len(varies) == 1 or varies[:, 1].any() or not varies[0, 0]:
        return response
    notice = Notice(
        "samples_skipped",
        "S12 and S22 are the same at every frequency, so port 2 was not driven. Only S11 is "
        "used. Measure in both directions to use the transmission and the far end too.",
    )
    return replace(
        response,
        values=values[:, :1, :1].copy(),
        reference_impedance=None if reference is None else reference[:1],
        warnings=(*response.warnings, notice),
    )
