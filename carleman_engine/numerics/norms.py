"""Distances between records."""

import math

import numpy as np

from carleman_engine.arrays import Array


def relative_misfit(fitted: Array, measured: Array) -> float:
    """|fitted − measured| / |measured|. Infinite if the solver overflowed."""
    size = np.linalg.norm(measured) or 1.0
    misfit = float(np.linalg.norm(fitted - measured) / size)
    return misfit if math.isfinite(misfit) else math.inf
