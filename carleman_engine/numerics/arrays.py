"""Array types shared by the engine, and optional arrays in JSON."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
Axes = tuple[Array, ...]


def as_lists(values: Array | None) -> Any:
    """NaN, as outside a curved body, becomes None: JSON has no such number."""
    if values is None:
        return None
    gaps = np.isnan(values)
    return (np.where(gaps, np.array(None), values) if gaps.any() else values).tolist()


def as_array(values: Any) -> Array | None:
    return None if values is None else np.array(values, dtype=float)
