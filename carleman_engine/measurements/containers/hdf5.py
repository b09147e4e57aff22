"""MATLAB's .mat files of version 7.3, which are HDF5.

HDF5 can point at other files and load plug-ins. Only data that is inside the file is read.
"""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from carleman_engine.measurements.containers.budget import Budget
from carleman_engine.measurements.containers.matlab import refuse_class
from carleman_engine.measurements.faults import fault
from carleman_engine.measurements.record import AnyMeasurement
from carleman_engine.measurements.variables import from_variables
from carleman_engine.problem.spelling import quote

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3
_MOST_MEMBERS = 1000
# The library keeps a few kilobytes for each chunk that a read touches.
_CHUNK_OVERHEAD = 4096


def is_hdf5(data: bytes) -> bool:
    return data.startswith(_SIGNATURE) or data.startswith(_SIGNATURE, _MATLAB_HEADER_BYTES)


def read_hdf5(data: bytes, budget: Budget) -> AnyMeasurement:
    import h5py  # slow to import

    def members(group: Any, prefix: str) -> Iterator[tuple[str, Callable[[], Any]]]:
        for key in islice(group, _MOST_MEMBERS):
            name = prefix + str(key)
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield name, partial(_refuse_outside, name)
            elif isinstance(member := group[key], h5py.Dataset):
                yield name, partial(load, member, name)
            elif prefix or "MATLAB_sparse" in member.attrs:
                yield name, partial(refuse_class, name)
            elif not name.startswith("#"):
                yield from members(member, f"{name}.")

    def load(dataset: Any, name: str) -> Any:
        values = _read(dataset, name, budget)
        # MATLAB stores columns first, which HDF5 shows with the axes reversed.
        return values.T if data.startswith(b"MATLAB") else values

    with h5py.File(io.BytesIO(data), "r") as file:
        return from_variables(dict(islice(members(file, ""), 10 * _MOST_MEMBERS)))


def _refuse_outside(name: str) -> None:
    raise fault(f"{quote(name)} is a link to data stored elsewhere. Save the array itself.")


def _read(dataset: Any, name: str, budget: Budget) -> Any:
    properties = dataset.id.get_create_plist()
    if dataset.is_virtual or properties.get_external_count():
        _refuse_outside(name)
    if dataset.dtype.kind not in "iuf":
        refuse_class(name)
    if "MATLAB_empty" in dataset.attrs:  # Its data is then its shape.
        raise fault(f"{quote(name)} is empty. Check that it was saved in full.")
    filters = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
    if len(set(filters)) < len(filters) or not {_DEFLATE, _SHUFFLE, _CHECKSUM}.issuperset(filters):
        raise fault(f"{quote(name)} has an unusual compression. Save it with gzip or none.")
    budget.spend(math.prod(dataset.shape) * max(dataset.dtype.itemsize, 8))
    if dataset.chunks:
        _check_chunks(dataset, _DEFLATE in filters, budget)
    return dataset[...]


def _check_chunks(dataset: Any, deflated: bool, budget: Budget) -> None:
    """A chunk may be larger than its array, and its stream larger than the chunk."""
    size = math.prod(dataset.chunks) * dataset.dtype.itemsize
    count = math.prod(-(-n // c) for n, c in zip(dataset.shape, dataset.chunks, strict=True))
    budget.require(max(size, _CHUNK_OVERHEAD) * count)
    if dataset.id.get_num_chunks() != count:
        raise ValueError("part of an array was never written")
    if not deflated:
        return
    chunks: list[Any] = []
    dataset.id.chunk_iter(chunks.append)
    streams = Budget(budget.limit)
    for chunk in chunks:
        streams.require(chunk.size)
        skipped_filters, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
        if skipped_filters or not size <= streams.spend_on_stream(packed) <= size + 4:
            raise ValueError("a chunk does not have its stated size")
