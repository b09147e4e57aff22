"""HDF5, and MATLAB's .mat files of version 7.3, which are HDF5 too.

HDF5 can point at other files and load plug-ins. Only data that is inside the file is read.
"""

import io
import itertools
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from carleman_engine.formats.arrays.counts import is_scale
from carleman_engine.formats.arrays.reader import from_variables
from carleman_engine.formats.arrays.variable import Variable, last_part
from carleman_engine.formats.containers.budget import Budget, Damage
from carleman_engine.formats.containers.hdf5_text import read_text
from carleman_engine.formats.containers.matlab import matlab_object, refuse_class
from carleman_engine.formats.faults import fault, too_many
from carleman_engine.formats.recording import Opened
from carleman_engine.formats.stated_clock import is_clock_setting
from carleman_engine.problem.spelling import quote

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MATLAB_HEADER_BYTES = 512
_DEFLATE, _SHUFFLE, _CHECKSUM = 1, 2, 3
_MOST_MEMBERS, _MOST_ATTRIBUTES = 10_000, 200_000
_DEEPEST = 6
_FILLS = ("_FillValue", "missing_value")
_UNITS = ("units", "unit", "Units", "Unit")
# The library keeps a few kilobytes for each chunk that a read touches.
_CHUNK_OVERHEAD = 4096


def is_hdf5(data: bytes) -> bool:
    return data.startswith(_SIGNATURE) or data.startswith(_SIGNATURE, _MATLAB_HEADER_BYTES)


def read_hdf5(data: bytes, budget: Budget) -> Opened:
    import h5py  # slow to import

    is_matlab, attributes_seen = data.startswith(b"MATLAB"), itertools.count(1)

    def attributes(member: Any, prefix: str) -> Iterator[tuple[str, Variable]]:
        """Those that are one number, and may give the clock or the scale."""
        for key in member.attrs:
            if next(attributes_seen) > _MOST_ATTRIBUTES:
                raise too_many(_MOST_ATTRIBUTES, "attributes")
            is_setting = isinstance(key, str) and (is_clock_setting(key) or is_scale(key))
            if is_setting and _has_one(member, key, "iuf"):
                yield prefix + key, Variable(partial(member.attrs.get, key), ())

    def members(group: Any, prefix: str, levels: int) -> Iterator[tuple[str, Variable]]:
        yield from attributes(group, prefix)
        for key in group:
            name = prefix + str(key)
            if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield name, Variable(partial(_refuse_outside, name))
                continue
            member, inside = group[key], name + ("." if is_matlab else "/")
            if is_matlab and (other := _not_plain_matlab(member, name)):
                yield name, other
            elif isinstance(member, h5py.Dataset):
                yield from datasets(member, name)
                yield from attributes(member, inside)
            else:
                # Counted, so that groups which hold each other come to an end.
                yield f"{inside}#", Variable(partial(refuse_class, name))
                if isinstance(member, h5py.Group) and levels and name[0] != "#":
                    yield from members(member, inside, levels - 1)

    def datasets(dataset: Any, name: str) -> Iterator[tuple[str, Variable]]:
        shape, fields = dataset.shape, dataset.dtype.names
        if fields and not is_matlab and not dataset.dtype.hasobject:
            table = cache(partial(_read, dataset, name, budget))
            for field in (field for field in fields if dataset.dtype[field].kind in "iuf"):
                yield f"{name}/{field}", Variable(partial(_field, table, field), shape)
        elif dataset.dtype.kind == "c" and shape is not None:
            yield name, Variable(partial(_read, dataset, name, budget))
        elif fields == ("real", "imag") and not dataset.dtype.hasobject and shape is not None:
            yield name, Variable(lambda: _matlab_complex(_read(dataset, name, budget)))
        elif dataset.dtype.kind not in "iuf" or shape is None:
            yield name, Variable(partial(refuse_class, name))
        elif is_matlab:  # It stores columns first, which HDF5 shows with the axes reversed.
            yield name, Variable(lambda: _read(dataset, name, budget).T, shape[::-1])
        else:
            load = partial(_without_fills, dataset, name, budget)
            yield name, Variable(load, shape, unit=partial(_unit, dataset, data))

    with h5py.File(io.BytesIO(data), "r") as file:
        variables = _within_limit(members(file, "", _DEEPEST))
        if variables is None:
            # A workspace with large nested structs may still name its record near the top.
            variables = _within_limit(members(file, "", 1)) or {}
            if not {"t", "flux"} <= set(map(last_part, variables)):
                raise too_many(_MOST_MEMBERS)
        return from_variables(variables)


def _within_limit(members: Iterator[tuple[str, Variable]]) -> dict[str, Variable] | None:
    found = list(itertools.islice(members, _MOST_MEMBERS + 1))
    if len(found) > _MOST_MEMBERS:
        return None
    return {name: held for name, held in found if not name.endswith("#")}


def _field(table: Callable[[], Any], name: str) -> Any:
    return table()[name]


def _matlab_complex(parts: Any) -> Any:
    return (parts["real"] + 1j * parts["imag"]).T


def _has_one(member: Any, key: str, kinds: str) -> bool:
    """Whether the attribute is a single value, of one of these kinds of NumPy's."""
    stored = member.attrs.get_id(key) if key in member.attrs else None
    return stored is not None and stored.dtype.kind in kinds and stored.shape in ((), (1,), (1, 1))


def _without_fills(dataset: Any, name: str, budget: Budget) -> Any:
    values = _read(dataset, name, budget)
    fills = [np.ravel(dataset.attrs[key])[0] for key in _FILLS if _has_one(dataset, key, "iuf")]
    return np.ma.masked_array(values, np.isin(values, fills)) if fills else values


def _unit(dataset: Any, data: bytes) -> str:
    keys = (key for key in _UNITS if _has_one(dataset, key, "SO"))
    return next((read_text(dataset.attrs, key, data) for key in keys), "")


def _not_plain_matlab(member: Any, name: str) -> Variable | None:
    """An object's place holds numbers too, but they only point into MATLAB's own store."""
    attributes = member.attrs
    is_named = "MATLAB_class" in attributes and attributes.get_id("MATLAB_class").dtype.kind == "S"
    kind = bytes(attributes["MATLAB_class"]).decode("latin-1") if is_named else ""
    if "MATLAB_object_decode" in attributes:
        return matlab_object(name, kind)
    if "MATLAB_sparse" in attributes or kind in ("char", "cell"):
        return Variable(partial(refuse_class, name))
    return None


def _refuse_outside(name: str) -> None:
    raise fault(f"{quote(name)} is a link to data stored elsewhere. Save the array itself.")


def _read(dataset: Any, name: str, budget: Budget) -> Any:
    properties = dataset.id.get_create_plist()
    if dataset.is_virtual or properties.get_external_count():
        _refuse_outside(name)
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
        raise Damage("part of an array was never written")
    if not deflated:
        return
    chunks: list[Any] = []
    if hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(chunks.append)
    else:  # An h5py built on HDF5 before 1.10.10, as where it has no wheel. This is slower.
        chunks = [dataset.id.get_chunk_info(index) for index in range(count)]
    streams = Budget(budget.limit)
    for chunk in chunks:
        streams.require(chunk.size)
        skipped_filters, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
        if skipped_filters or not size <= streams.spend_on_stream(packed) <= size + 4:
            raise Damage("a chunk does not have its stated size")
