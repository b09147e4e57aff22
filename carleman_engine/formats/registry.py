"""Open a file, its bytes or a mapping. The content decides the format.

A new format is a module that recognises and reads it, and one line in `FORMATS`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from carleman_engine.formats.arrays.reader import from_mapping
from carleman_engine.formats.campbell import is_campbell, read_campbell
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
from carleman_engine.formats.faults import POINTER
from carleman_engine.formats.foreign_formats import is_foreign, refuse_foreign
from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.json_record import is_json, read_json
from carleman_engine.formats.measurement import (
    AnyMeasurement,
    FrequencyResponse,
    Measurement,
    Survey,
)
from carleman_engine.formats.networks.citi import is_citi, read_citi
from carleman_engine.formats.networks.mdif import is_mdif, read_mdif
from carleman_engine.formats.networks.metas import is_metas, read_metas
from carleman_engine.formats.recording import Opened, Recording
from carleman_engine.formats.surveys.normal_form import normalise_survey
from carleman_engine.formats.tables.reader import read_table
from carleman_engine.formats.text import ascii_head, text_of
from carleman_engine.formats.touchstone.options import is_touchstone
from carleman_engine.formats.touchstone.reader import read_touchstone
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.problem.document import Problem
from carleman_engine.problem.sources import Source, read_bytes

Readable = Source | Mapping[str, Any] | AnyMeasurement


@dataclass(frozen=True)
class Format:
    name: str
    """As it stands in "The file starts as ..."."""
    recognises: Callable[[bytes], bool]
    """It looks only at the start of the file, and imports no library."""
    read: Callable[[bytes, Limits], Opened]
    is_text: bool = False


def _binary(
    name: str, recognises: Callable[[bytes], bool], read: Callable[[bytes, Budget], Opened]
) -> Format:
    return Format(name, recognises, lambda data, limits: read(data, Budget(limits.unpacked_bytes)))


def _text(name: str, recognises: Callable[[str], bool], read: Callable[[str], Opened]) -> Format:
    return Format(
        name, lambda data: recognises(ascii_head(data)), lambda data, _: read(text_of(data)), True
    )


def _read_zip(data: bytes, budget: Budget) -> Opened:
    archive = Archive(data, budget)
    return read_workbook(archive) if is_workbook(archive) else read_npz(archive)


def _is_resaved_uff(data: bytes) -> bool:
    """An editor may have given it another encoding, or other line ends."""
    return is_uff(ascii_head(data).encode())


def _read_resaved_uff(data: bytes, budget: Budget) -> Opened:
    return read_uff("\n".join(text_of(data).splitlines()).encode(errors="replace"), budget)


FORMATS = (
    _binary(".xlsx or .npz", lambda data: data[:4] in (b"PK\x03\x04", b"PK\x05\x06"), _read_zip),
    _binary(".npy", lambda data: data.startswith(b"\x93NUMPY"), read_npy),
    _binary("HDF5 or .mat v7.3", is_hdf5, read_hdf5),
    _binary(".mat", is_mat5, read_mat5),
    _binary(".mat v4", is_mat4, read_mat4),
    _binary("WAV", is_wav, read_wav),
    _binary("TDMS", is_tdms, read_tdms),
    _binary("a Universal File", is_uff, read_uff),
    _binary("SEG-Y", is_segy, read_segy),
    Format("JSON", is_json, read_json),
    Format("another format", is_foreign, lambda data, _: refuse_foreign(data)),
    _binary("a Universal File", _is_resaved_uff, _read_resaved_uff),
    _text("a CITIfile", is_citi, read_citi),
    _text("an MDIF file", is_mdif, read_mdif),
    _text("a METAS file", is_metas, read_metas),
    _text("a Touchstone file", is_touchstone, read_touchstone),
    _text("a Campbell TDR waveform", is_campbell, read_campbell),
    _text("a table", lambda _: True, read_table),
)
"""The first that recognises a file reads it, so those with the weaker signs come last."""


def open_measurement(
    source: Readable | Opened, limits: Limits = DEFAULT_LIMITS, problem: Problem | None = None
) -> Opened:
    """All that the source holds. The problem counts only if it says that a table is a survey."""
    if isinstance(source, Recording):
        return source
    if isinstance(source, Measurement):
        return Recording.of(source)
    if isinstance(source, FrequencyResponse):
        return normalise_response(source)
    if isinstance(source, Survey):
        return normalise_survey(source)
    if isinstance(source, Mapping):
        return from_mapping(source)
    data = read_bytes(source, POINTER)
    found = next(candidate for candidate in FORMATS if candidate.recognises(data))
    with np.errstate(all="ignore"), damage_reported(found.name):
        return (problem and _survey_table(data, found, problem, limits)) or found.read(data, limits)


def _survey_table(data: bytes, found: Format, problem: Problem, limits: Limits) -> Opened | None:
    """The problem says that a table is a survey, whatever its comments and numbers suggest."""
    roles = problem.column_roles
    if (roles and found.is_text) or (found is FORMATS[-1] and problem.is_open):
        return read_table(text_of(data), roles=roles, is_survey=True)
    if roles and found is FORMATS[0]:
        archive = Archive(data, Budget(limits.unpacked_bytes))
        return read_workbook(archive, roles) if is_workbook(archive) else None
    return None
