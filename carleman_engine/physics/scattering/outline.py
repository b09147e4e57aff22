"""Where an object is, however strongly it scatters, by the linear sampling method.

The sources can be combined so that the object's wave mimics a point source at y. That takes little
power if y is in the object, and much if it is not.
Reference: Colton and Kirsch, A simple method for solving inverse scattering problems in the
resonance region, Inverse Problems 12 (1996).
"""

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.scattering.tones import Tone, best_factor
from carleman_engine.waves.open.green import point_fields

# Of the largest singular value: about what noise and missing pairs leave of the others.
REGULARISATION = 0.03
# The outline is where the indicator has this share of its largest value, give or take the second.
LEVEL, BLUR = 0.45, 0.15


def outline(tone: Tone, k: complex, grid: Grid) -> Array:
    """At the nodes: 1 in the object, and 0 around it."""
    scattered = tone.data - best_factor(tone.direct, tone.data) * tone.direct
    used = tone.measured.any(axis=0)
    heard = point_fields(k, tone.sensors[used], grid)
    heard /= np.maximum(np.linalg.norm(heard, axis=0), np.finfo(float).tiny)
    _, sizes, patterns = np.linalg.svd(scattered[:, used], full_matrices=False)
    sizes /= sizes[0] or 1.0
    shares = np.abs(patterns.conj() @ heard) ** 2
    beyond = np.maximum(1 - shares.sum(axis=0), 0)
    power = (sizes**2 + REGULARISATION**2) ** -1 @ shares + beyond / REGULARISATION**2
    indicator = np.sqrt(power.min() / power).reshape(grid.shape)
    return np.asarray(np.clip(0.5 + (indicator - LEVEL) / (2 * BLUR), 0, 1))
