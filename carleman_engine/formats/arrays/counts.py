"""Numbers that a file stores with the factor and the offset that turn them into values."""

from typing import Any

import numpy as np

from carleman_engine.formats.arrays.variable import Variables, last_part, path
from carleman_engine.formats.fill_values import mark_gaps
from carleman_engine.formats.normal_form import real_array
from carleman_engine.formats.units import fold
from carleman_engine.numerics.arrays import Array

# Keysight's and netCDF's names for them.
_PACKING = ("scale_factor", "add_offset")
_SCALES = (("yinc", "yorg"), _PACKING)


def is_scale(name: str) -> bool:
    return any(fold(name) in pair for pair in _SCALES)


def has_scale(variables: Variables) -> bool:
    return any(held.size == 1 and is_scale(last_part(name)) for name, held in variables.items())


def is_packed(name: str, variables: Variables) -> bool:
    """netCDF's attributes belong to their own array, whatever its kind of number."""
    return any(f"{name}/{key}" in variables for key in _PACKING)


def unpacked(stored: Any, name: str, variables: Variables) -> Any:
    """With the array's own `scale_factor` and `add_offset` applied. Either may be absent."""
    if not is_packed(name, variables):
        return stored
    factor, offset = (
        real_array(held.load(), key).item() if (held := variables.get(f"{name}/{key}")) else default
        for key, default in zip(_PACKING, (1.0, 0.0), strict=True)
    )
    return real_array(stored, last_part(name)) * factor + offset


def load_unpacked(name: str, variables: Variables) -> Any:
    return unpacked(variables[name].load(), name, variables)


def from_counts(counts: Array, name: str, variables: Variables) -> Array:
    """Samples × signals, with any scale that is beside the array `name` or an attribute of it."""
    beside = {
        fold(last_part(other)): variable
        for other, variable in variables.items()
        if variable.size == 1 and path(other)[:-1] in (path(name), path(name)[:-1])
    }
    for factor, offset in _SCALES:
        if factor in beside:
            shift = real_array(beside[offset].load(), offset).item() if offset in beside else 0.0
            # A fill value is known only before it is scaled.
            step = real_array(beside[factor].load(), factor).item()
            return np.asarray(mark_gaps(counts) * step + shift)
    return counts
