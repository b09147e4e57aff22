"""Open a file, its bytes or a mapping. The content decides the format."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from carleman_engine.formats.arrays.reader import from_mapping
from carleman_engine.formats.containers.budget import Budget, damage_reported
from carleman_engine.formats.containers.hdf5 import is_hdf5, read_hdf5
from carleman_engine.formats.containers.matlab import is_mat4, is_mat5, read_mat4, read_mat5
from carleman_engine.formats.containers.numpy_files import read_npy, read_npz
from carleman_engine.formats.containers.segy import is_segy, read_segy
from carleman_engine.formats.containers.tdms import is_tdms, read_tdms
from carleman_engine.formats.containers.uff import is_uff, read_uff
from carleman_engine.formats.containers.wav import is_wav, read_wav
from carleman_engine.formats.containers.workbook import is_workbook, read_workbook
from carleman_engine.formats.containers.zip_archive import Archive
from carleman_engine.formats.faults import POINTER, fault
from carleman_engine.formats.foreign_formats import (
    SAVE_AS,
    refuse_foreign_bytes,
    refuse_foreign_text,
)
from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.measurement import (
    AnyMeasurement,
    FrequencyResponse,
    Measurement,
)
from carleman_engine.formats.recording import Opened, Recording
from carleman_engine.formats.tables.encoding import decode
from carleman_engine.formats.tables.reader import read_table
from carleman_engine.formats.touchstone.options import is_touchstone
from carleman_engine.formats.touchstone.reader import read_touchstone
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.sources import Source, read_bytes

_INSTRUMENT_FORMATS = (
    (is_wav, read_wav),
    (is_tdms, read_tdms),
    (is_uff, read_uff),
    (is_segy, read_segy),
)
_JSON_OBJECT = re.compile(r'\s*\{\s*(?:["\'][^\n]{0,200}?["\']\s*:|\}|$)')
_JSON_ARRAY = re.compile(r'^[\s{]{0,99}"(?:t|flux|frequency)" ?: ?\[', re.MULTILINE)


Readable = Source | Mapping[str, Any] | AnyMeasurement


def open_measurement(source: Readable | Opened, limits: Limits = DEFAULT_LIMITS) -> Opened:
    """All that the source holds, whatever a problem will choose from it."""
    if isinstance(source, Recording):
        return source
    if isinstance(source, Measurement):
        return Recording.of(source)
    if isinstance(source, FrequencyResponse):
        return normalise_response(source)
    if isinstance(source, Mapping):
        return from_mapping(source)
    data = read_bytes(source, POINTER)
    return _read_binary(data, Budget(limits.unpacked_bytes)) or _read_text(data, limits)


@np.errstate(all="ignore")
def _read_binary(data: bytes, budget: Budget) -> Opened | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with damage_reported(".xlsx or .npz"):
            archive = Archive(data, budget)
            return read_workbook(archive) if is_workbook(archive) else read_npz(archive)
    for kind, recognised, read in (
        (".npy", data.startswith(b"\x93NUMPY"), read_npy),
        ("HDF5 or .mat v7.3", is_hdf5(data), read_hdf5),
        (".mat", is_mat5(data), read_mat5),
        (".mat v4", is_mat4(data), read_mat4),
    ):
        if recognised:
            with damage_reported(kind):
                return read(data, budget)
    for recognises, read_whole in _INSTRUMENT_FORMATS:
        if recognises(data):
            return read_whole(data, budget)
    refuse_foreign_bytes(data)
    return None


def _read_text(data: bytes, limits: Limits) -> Opened:
    text = decode(data).rstrip("\0\x1a")
    if "\0" in text:
        raise fault(f"The file is binary, in a format that is not known. {SAVE_AS}")
    if _JSON_OBJECT.match(text) or _JSON_ARRAY.search(text[:1000]):
        document = parse_json(data, POINTER, limits)
        if not isinstance(document, dict):
            raise fault('Give the JSON as one object: {"t": [...], "flux": [...]}.')
        if "domain" in document:
            raise fault("This is a problem document. The two files may be swapped.")
        return from_mapping(document)
    refuse_foreign_text(text)
    # A Universal File that an editor saved again, in another encoding or with other line ends.
    if is_uff(_as_ascii(text[:1000])):
        return read_uff(_as_ascii(text), Budget(limits.unpacked_bytes))
    return read_touchstone(text) if is_touchstone(text) else read_table(text)


def _as_ascii(text: str) -> bytes:
    return "\n".join(text.splitlines()).encode(errors="replace")
