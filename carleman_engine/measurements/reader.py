"""Read a measurement from a file, its bytes or a mapping. The content decides the format."""

import re
from collections.abc import Mapping
from typing import Any

from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.measurements.containers.budget import Budget, damage_reported
from carleman_engine.measurements.containers.hdf5 import is_hdf5, read_hdf5
from carleman_engine.measurements.containers.matlab import is_mat4, is_mat5, read_mat4, read_mat5
from carleman_engine.measurements.containers.numpy_files import read_npy, read_npz
from carleman_engine.measurements.containers.workbook import is_workbook, read_workbook
from carleman_engine.measurements.containers.zip_archive import Archive
from carleman_engine.measurements.faults import POINTER, fault
from carleman_engine.measurements.frequency import normalise_response
from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import AnyMeasurement, FrequencyResponse, Measurement
from carleman_engine.measurements.tables.encoding import decode
from carleman_engine.measurements.tables.reader import read_table
from carleman_engine.measurements.touchstone.options import is_touchstone
from carleman_engine.measurements.touchstone.reader import read_touchstone
from carleman_engine.measurements.variables import from_mapping
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.sources import Source, read_bytes

_FORMATS = "Save it as CSV, .xlsx, .npz or .mat."
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook or a workbook with a password. Save it as plain .xlsx.",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
    b"%PDF-": f"a PDF document. {_FORMATS}",
    b"\x89PNG": f"a picture. {_FORMATS}",
    b"PAR1": f"a Parquet table. {_FORMATS}",
    b"TDSm": f"in LabVIEW's TDMS format. {_FORMATS}",
    b"\x80\x04\x95": f"a Python pickle, which is never loaded. {_FORMATS}",
    b"\x80\x05\x95": f"a Python pickle, which is never loaded. {_FORMATS}",
}
_JSON_OBJECT = re.compile(r'\s*\{\s*(?:["\'][^\n]{0,200}?["\']\s*:|\}|$)')
_JSON_ARRAY = re.compile(r'^[\s{]{0,99}"(?:t|flux|frequency)" ?: ?\[', re.MULTILINE)
_OCTAVE_TEXT = re.compile(r"^# name: .*\s+# type: ", re.MULTILINE)


def read_measurement(
    source: Source | Mapping[str, Any] | AnyMeasurement, *, limits: Limits = DEFAULT_LIMITS
) -> AnyMeasurement:
    """A record in time, or a response if the file says that it is over frequency.

    Times increase from 0 or later. A gap in only some sensors of a row is NaN.
    """
    if isinstance(source, Measurement):
        return normalise(source)
    if isinstance(source, FrequencyResponse):
        return normalise_response(source)
    if isinstance(source, Mapping):
        return from_mapping(source)
    data = read_bytes(source, POINTER)
    return _read_binary(data, Budget(limits.unpacked_bytes)) or _read_text(data, limits)


def _read_binary(data: bytes, budget: Budget) -> AnyMeasurement | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with damage_reported(".xlsx or .npz"):
            archive = Archive(data, budget)
            return read_workbook(archive) if is_workbook(archive) else read_npz(archive)
    for kind, recognised, read in (
        (".npy", data.startswith(b"\x93NUMPY"), read_npy),
        (".mat v7.3", is_hdf5(data), read_hdf5),
        (".mat", is_mat5(data), read_mat5),
        (".mat v4", is_mat4(data), read_mat4),
    ):
        if recognised:
            with damage_reported(kind):
                return read(data, budget)
    for start, description in _UNREADABLE.items():
        if data.startswith(start):
            raise fault(f"The file is {description}")
    return None


def _read_text(data: bytes, limits: Limits) -> AnyMeasurement:
    text = decode(data).rstrip("\0\x1a")
    if "\0" in text:
        raise fault(f"The file is binary, in a format that is not known. {_FORMATS}")
    if _JSON_OBJECT.match(text) or _JSON_ARRAY.search(text[:1000]):
        document = parse_json(data, POINTER, limits)
        if not isinstance(document, dict):
            raise fault('Give the JSON as one object: {"t": [...], "flux": [...]}.')
        if "domain" in document:
            raise fault("This is a problem document. The two files may be swapped.")
        return from_mapping(document)
    if _OCTAVE_TEXT.search(text[:1000]):
        raise fault("The file is in Octave's own text format. Save it with `save -v7`.")
    return read_touchstone(text) if is_touchstone(text) else read_table(text)
