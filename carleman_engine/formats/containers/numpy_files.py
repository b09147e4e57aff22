"""NumPy's .npz and .npy. Pickles are never loaded."""

import io
import math
from contextlib import suppress
from functools import partial
from typing import IO, Any

from numpy.lib import format as npy

from carleman_engine.formats.arrays.reader import from_variables
from carleman_engine.formats.arrays.variable import Variable
from carleman_engine.formats.containers.budget import Budget
from carleman_engine.formats.containers.zip_archive import Archive
from carleman_engine.formats.faults import fault
from carleman_engine.formats.recording import Opened
from carleman_engine.problem.spelling import quote


def read_npz(archive: Archive) -> Opened:
    def load(member: str) -> Any:
        with archive.open(member) as file:
            return _read_array(file, member.removesuffix(".npy"), archive.budget)

    def variable(member: str) -> Variable:
        shape = None
        # A damaged member is a fault only if it is needed.
        with suppress(Exception), archive.open(member) as file:
            stated, dtype = _read_header(file)
            shape = stated if dtype.kind in "iuf" else None
        return Variable(partial(load, member), shape)

    members = [name for name in archive.names if name.endswith(".npy")]
    if not members:
        raise fault(
            "The file is a zip archive, but neither .xlsx nor .npz. "
            "Unpack it, or save the workbook as .xlsx."
        )
    return from_variables({name.removesuffix(".npy"): variable(name) for name in members})


def read_npy(data: bytes, budget: Budget) -> Opened:
    array = _read_array(io.BytesIO(data), "array", budget)
    shape = array.shape if array.dtype.kind in "iuf" else None
    return from_variables({"array": Variable(lambda: array, shape)})


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], Any]:
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def _read_array(file: IO[bytes], name: str, budget: Budget) -> Any:
    shape, dtype = _read_header(file)
    if dtype.hasobject:
        raise fault(
            f"{quote(name)} holds pickled Python objects, which are never loaded. "
            "Save it as an array of floats."
        )
    budget.spend(abs(math.prod(shape)) * max(dtype.itemsize, 8))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)
