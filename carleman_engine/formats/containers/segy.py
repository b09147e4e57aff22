"""SEG-Y, with traces of one length. The library is given only a file whose sizes add up."""

import struct
from functools import cache
from typing import NamedTuple

import numpy as np

from carleman_engine.formats.containers.budget import Budget, damage_reported
from carleman_engine.formats.containers.on_disk import on_disk
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Clock
from carleman_engine.formats.recording import Column, Recording, sample_numbers
from carleman_engine.numerics.arrays import Array

_TEXT, _HEADERS, _TRACE_HEADER = 3200, 3600, 240
_CARD = 80
_INTERVAL, _EXTRA_TEXTS = 3216, 3504
_IBM = 1
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
"""By the code of the format."""


class _Sizes(NamedTuple):
    is_big_endian: bool
    interval: int
    """In microseconds."""
    samples: int
    traces: int
    code: int


def is_segy(data: bytes) -> bool:
    """It has no signature. But no text has four zero bytes in a row, as its binary header has."""
    is_binary = bytes(4) in data[_TEXT:_HEADERS]
    return is_binary and (_has_cards(data) or _sizes(data) is not None)


def _has_cards(data: bytes) -> bool:
    """Each line of its text starts with a C, in ASCII or in EBCDIC."""
    return data[: 3 * _CARD : _CARD] in (b"CCC", b"\xc3\xc3\xc3")


def _sizes(data: bytes) -> _Sizes | None:
    if len(data) < _HEADERS:
        return None
    for order in "><":
        interval, _, samples, _, code = struct.unpack_from(f"{order}5H", data, _INTERVAL)
        (texts,) = struct.unpack_from(f"{order}h", data, _EXTRA_TEXTS)
        if code in _SAMPLE_BYTES and samples and texts >= 0:
            trace = _TRACE_HEADER + samples * _SAMPLE_BYTES[code]
            traces = (len(data) - _HEADERS - texts * _TEXT) / trace
            if traces.is_integer() and traces > 0:
                return _Sizes(order == ">", interval, samples, int(traces), code)
    return None


def _ibm_floats(data: bytes, sizes: _Sizes) -> Array:
    """A sign, a power of 16 and a fraction. segyio errs where the fraction starts with a 0."""
    width, kind = _TRACE_HEADER // 4 + sizes.samples, ">u4" if sizes.is_big_endian else "<u4"
    words = np.frombuffer(data, kind, offset=len(data) - 4 * width * sizes.traces)
    words = words.reshape(sizes.traces, width)[:, -sizes.samples :]
    size = np.ldexp((words & 0xFFFFFF).astype(float), 4 * (words >> 24 & 127).astype("i2") - 280)
    return np.asarray(np.negative(size, out=size, where=words >> 31 == 1))


def read_segy(data: bytes, budget: Budget) -> Recording:
    import segyio

    sizes = _sizes(data)
    if sizes is None:
        raise fault(
            "The file starts as SEG-Y, but is damaged or cut short, or has traces of several "
            "lengths, a rare sample format or the extended headers of revision 2. Save it as "
            "revision 1, with floats and traces of one length."
        )
    budget.spend_on_columns(sizes.traces, sizes.samples)
    endian, field = "big" if sizes.is_big_endian else "little", segyio.TraceField
    with (
        on_disk(data) as path,
        damage_reported("SEG-Y"),
        segyio.open(path, ignore_geometry=True, endian=endian) as file,
    ):
        if (file.tracecount, len(file.samples)) != (sizes.traces, sizes.samples):
            raise ValueError("its headers disagree on its size")
        traces = _ibm_floats(data, sizes) if sizes.code == _IBM else file.trace.raw[:].astype(float)
        intervals, delays, scalars = (
            file.attributes(key)[:].tolist()
            for key in (
                field.TRACE_SAMPLE_INTERVAL,
                field.DelayRecordingTime,
                field.ScalarTraceHeader,
            )
        )

    @cache
    def times(interval: int, delay: int, scalar: int) -> tuple[Array, Clock]:
        """The delay is in milliseconds. A negative scalar divides it."""
        budget.spend(8 * sizes.samples)
        stated = {interval % 2**16, sizes.interval} - {0}
        stated = stated or {intervals[0] % 2**16} - {0}
        if len(stated) != 1:
            return sample_numbers(sizes.samples), "none"
        start = 1e3 * delay * (scalar if scalar > 0 else 1 / (-scalar or 1))
        return np.asarray((start + stated.pop() * sample_numbers(sizes.samples)) / 1e6), "header"

    clocks = list(map(times, intervals, delays, scalars))
    columns = [
        Column(f"trace {number}", number, "signal", t, trace, clock=clock)
        for number, (trace, (t, clock)) in enumerate(zip(traces, clocks, strict=True), 1)
    ]
    return Recording.of_signals(columns, "s" if clocks[0][1] == "header" else None)
