"""SEG-Y, with traces of one length.

It is read here, because segyio trusts bytes that a file's revision leaves unassigned, ignores the
exact interval of revision 2, and errs on IBM floats whose fraction starts with a 0.
"""

import math
import struct
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.formats.containers.budget import Budget
from carleman_engine.formats.faults import fault
from carleman_engine.formats.lookup import listed
from carleman_engine.formats.measurement import Role
from carleman_engine.formats.recording import RawColumn, Recording, sample_numbers
from carleman_engine.numerics.arrays import Array

_TEXT, _HEADERS, _TRACE_HEADER = 3200, 3600, 240
_CARD = 80
# The standard counts bytes from 1, and these offsets from 0.
_INTERVAL, _EXTENDED_SAMPLES, _REVISION, _EXTRA_TEXTS = 3216, 3268, 3500, 3504
_EXTRA_TRACE_HEADERS, _TRACE_COUNT = 3506, 3512
_TRACE_FIELDS = {
    **{"kind": ("i2", 28), "delay": ("i2", 108), "samples": ("u2", 114)},
    **{"interval": ("u2", 116), "weight": ("i2", 168), "time_scalar": ("i2", 214)},
}
_REVISIONS = {b"\1\0": 1.0, b"\0\1": 1.0, b"\2\0": 2.0, b"\0\2": 2.0, b"\2\1": 2.1}
"""Writers differ on the order of the two bytes. In revision 0 they may hold anything."""
_IBM = 1
_SAMPLE_TYPES = {
    **{_IBM: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1"},
    **{9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"},
}
_NO_SENSOR = {
    **{2: "dead", 3: "dummy", 4: "time break", 5: "uphole"},
    **{6: "sweep", 7: "timing", 8: "water break"},
}
_NO_SENSOR_SINCE_1 = {
    **dict.fromkeys((9, 10), "gun signature"),
    **dict.fromkeys(range(18, 22), "vibrator"),
    22: "velocities",
}
_NO_SENSOR_SINCE_2 = dict.fromkeys(range(23, 26), "over depth")
_LARGEST_WEIGHT = 126
"""As a power of 2. It is the range of a float of 32 bits, which no recorder exceeds."""


class _Layout(NamedTuple):
    order: str
    revision: float
    code: int
    samples: int
    interval: int
    """In microseconds."""
    exact_interval: float
    """Likewise. Unless it is 0, it overrides the whole numbers of all headers."""
    start: int
    traces: int


def is_segy(data: bytes) -> bool:
    """It has no signature. But no text has four zero bytes in a row, as its binary header has."""
    is_binary = bytes(4) in data[_TEXT:_HEADERS]
    return is_binary and (_has_cards(data) or _layout(data) is not None)


def _has_cards(data: bytes) -> bool:
    """Each line of its text starts with a C, in ASCII or in EBCDIC."""
    return data[: 3 * _CARD : _CARD] in (b"CCC", b"\xc3\xc3\xc3")


def _layout(data: bytes) -> _Layout | None:
    """None unless the sizes add up."""
    if len(data) < _HEADERS:
        return None
    order = "<" if data[_INTERVAL + 8] else ">"  # The format's code is below 256.
    revision = _REVISIONS.get(data[_REVISION : _REVISION + 2], 0.0)
    interval, samples, code = struct.unpack_from(f"{order}H2xH2xH", data, _INTERVAL)
    (texts,) = struct.unpack_from(f"{order}h", data, _EXTRA_TEXTS)
    # Some writers add texts and leave the revision at 0, so the count holds if a text follows.
    if not revision and bytes(4) in data[_HEADERS : _HEADERS + _TEXT].rstrip(b"\0"):
        texts = 0
    start, exact, stated, trailers = _HEADERS + texts * _TEXT, 0.0, 0, 0
    if revision >= 2:
        extended, exact = struct.unpack_from(f"{order}Id", data, _EXTENDED_SAMPLES)
        stated, first, trailers = struct.unpack_from(f"{order}QQI", data, _TRACE_COUNT)
        samples, start = extended or samples, first or start
        if any(data[_EXTRA_TRACE_HEADERS:][: 4 if revision == 2 else 2]):
            return None
    if code not in _SAMPLE_TYPES or not samples or start < _HEADERS or not 0 <= exact < math.inf:
        return None
    width = _TRACE_HEADER + samples * np.dtype(_SAMPLE_TYPES[code]).itemsize
    traces, rest = divmod(len(data) - start - trailers * _TEXT, width)
    if rest or traces < 1 or stated not in (0, traces):
        return None
    return _Layout(order, revision, code, samples, interval, exact, start, traces)


def _traces(data: bytes, layout: _Layout) -> Any:
    """A view of the file, with the fields of each trace's header and its `values`."""
    values = np.dtype((layout.order + _SAMPLE_TYPES[layout.code], (layout.samples,)))
    fields: Any = {key: (layout.order + kind, at) for key, (kind, at) in _TRACE_FIELDS.items()}
    trace = np.dtype(fields | {"values": (values, _TRACE_HEADER)})
    return np.frombuffer(data, trace, layout.traces, layout.start)


def _ibm_floats(words: Any) -> Array:
    """A sign, a power of 16 and a fraction."""
    size = np.ldexp((words & 0xFFFFFF).astype(float), 4 * (words >> 24 & 127).astype("i2") - 280)
    return np.asarray(np.negative(size, out=size, where=words >> 31 == 1))


def read_segy(data: bytes, budget: Budget) -> Recording:
    if layout := _layout(data):
        budget.spend_on_columns(layout.traces, layout.samples)
        traces = _traces(data, layout)
    if layout is None or len(set(traces["samples"].tolist()) - {0}) > 1:
        raise fault(
            "The file starts as SEG-Y, but is damaged or cut short, or has traces of several "
            "lengths, a rare sample format or the extended headers of revision 2. Save it as "
            "revision 1, with floats and traces of one length."
        )
    headers = traces[list(_TRACE_FIELDS)].tolist()
    values = (
        _ibm_floats(traces["values"]) if layout.code == _IBM else traces["values"].astype(float)
    )
    no_sensor = dict(_NO_SENSOR)
    no_sensor |= _NO_SENSOR_SINCE_1 if layout.revision >= 1 else {}
    no_sensor |= _NO_SENSOR_SINCE_2 if layout.revision >= 2 else {}
    first_interval = int(traces["interval"][0])

    @cache
    def timed(interval: int, delay: int, scalar: int) -> RawColumn:
        """The delay is in milliseconds. A negative scalar divides it."""
        budget.spend(8 * layout.samples)
        counts = sample_numbers(layout.samples)
        step = layout.exact_interval or interval or layout.interval or first_interval
        if not step:
            return RawColumn("", None, "signal", counts, clock="none")
        if not layout.exact_interval and layout.interval not in (0, step):
            cause = (
                f"The file's header states samples {layout.interval} µs apart, but those of its "
                f"traces {step} µs. Give the right one, in seconds, as sample_interval."
            )
            return RawColumn("", None, "signal", counts, clock="none", why_no_clock=cause)
        start = 1e3 * delay * (scalar if scalar > 0 else 1 / (-scalar or 1))
        return RawColumn("", None, "signal", (start + step * counts) / 1e6, clock="header")

    columns = []
    for number, (kind, delay, _, interval, weight, scalar) in enumerate(headers, 1):
        name = f"trace {number}" + (f" ({no_sensor[kind]})" if kind in no_sensor else "")
        role: Role = "spare" if kind in no_sensor else "signal"
        column = timed(interval, delay, scalar if layout.revision else 0)
        column = replace(column, name=name, number=number, role=role, values=values[number - 1])
        if abs(weight) <= _LARGEST_WEIGHT:
            values[number - 1] *= 2.0**-weight
        else:
            cause = f"Trace {number} has a weighting factor of 2^{-weight}, which no recorder has."
            column = replace(column, fault=fault(f"{cause} Correct bytes 169-170 of its header."))
        columns.append(column)
    return _of_sensors(columns)


def _of_sensors(columns: list[RawColumn]) -> Recording:
    is_timed = any(column.clock == "header" for column in columns)
    recording = Recording.of_signals(columns, "s" if is_timed else None)
    others = [column for column in columns if column.role != "signal"]
    marked = f"marked as no sensor's: {listed(others)}. To use one, list it under `columns`."
    if not recording.default:
        return replace(recording, doubt=fault(f"Every trace is {marked}"))
    notice = Notice("samples_skipped", f"{len(others)} of {len(columns)} traces are {marked}")
    return replace(recording, warnings_on_default=(notice,) * bool(others))
