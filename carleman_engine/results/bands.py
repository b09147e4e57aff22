"""The band of an unknown after the first."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from carleman_engine.numerics.arrays import Array, Mask, as_lists


class FurtherBand(TypedDict):
    """Each has the shape of the field."""

    lower: Array
    upper: Array
    resolved: Mask


def band_entries(band: FurtherBand) -> dict[str, Any]:
    """For a JSON document."""
    return {
        "lower": as_lists(band["lower"]),
        "upper": as_lists(band["upper"]),
        "resolved": band["resolved"].tolist(),
    }


def band_from(entries: Mapping[str, Any]) -> FurtherBand:
    return {
        "lower": np.array(entries["lower"], dtype=float),
        "upper": np.array(entries["upper"], dtype=float),
        "resolved": np.array(entries["resolved"], dtype=bool),
    }
