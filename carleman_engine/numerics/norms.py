"""Distances between records."""

import math

import numpy as np


def relative_misfit(fitted: np.ndarray, measured: np.ndarray) -> float:
    """|fitted − measured| / |measured|. Infinite if the solver overflowed."""
    size = np.linalg.norm(measured) or 1.0
    misfit = float(np.linalg.norm(fitted - measured) / size)
    return misfit if math.isfinite(misfit) else math.inf
