"""Where an object is, however strongly it scatters, by the linear sampling method.

The sources can be combined so that the object's wave mimics a point source at y. That takes little
power if y is in the object, and much if it is not.
Reference: Colton and Kirsch, A simple method for solving inverse scattering problems in the
resonance region, Inverse Problems 12 (1996).
"""

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.scattering.errors import reach_of
from carleman_engine.physics.scattering.tones import Tone, direct_wave
from carleman_engine.waves.open.green import point_fields

# Of the largest singular value: about what noise and missing pairs leave of the others.
REGULARISATION = 0.03
# The outline is where the indicator has this share of its largest value, give or take the second.
LEVEL, BLUR = 0.45, 0.15
# An object that changes the wave at some sensors by this share may have turned its phase around.
STRONG = 0.5


def may_wrap(tone: Tone) -> bool:
    """Whether the object may delay this frequency by a period, which looks like no delay."""
    direct = direct_wave(tone.k, tone.sources, tone.sensors)[tone.measured]
    shares = np.abs(scattered_wave(tone)[tone.measured]) / np.maximum(
        np.abs(direct), np.finfo(float).tiny
    )
    return bool(abs(tone.k) > 2 * np.pi and np.quantile(shares, 0.99) > STRONG)


def outline(tone: Tone, grid: Grid) -> Array:
    """At the nodes: 1 in the object, and 0 around it."""
    scattered = scattered_wave(tone)
    used = tone.measured.any(axis=0)
    heard = point_fields(tone.k, tone.sensors[used], grid)
    heard /= np.maximum(np.linalg.norm(heard, axis=0), np.finfo(float).tiny)
    _, sizes, patterns = np.linalg.svd(scattered[:, used], full_matrices=False)
    sizes /= sizes[0] or 1.0
    shares = np.abs(patterns.conj() @ heard) ** 2
    beyond = np.maximum(1 - shares.sum(axis=0), 0)
    power = (sizes**2 + REGULARISATION**2) ** -1 @ shares + beyond / REGULARISATION**2
    indicator = np.sqrt(power.min() / power).reshape(grid.shape)
    return np.asarray(np.clip(0.5 + (indicator - LEVEL) / (2 * BLUR), 0, 1))


def scattered_wave(tone: Tone) -> ComplexArray:
    """Sources × sensors. The direct wave's strength shows where the domain sends least."""
    reach, scattered = reach_of(tone.k, tone.sensors, tone.sides), tone.data.copy()
    reach += REGULARISATION**2 * reach.diagonal().mean() * np.eye(len(reach))
    for row, direct, measured in zip(scattered, tone.direct, tone.measured, strict=True):
        if direct.any():
            weighted = np.linalg.solve(reach[np.ix_(measured, measured)], direct[measured])
            row -= np.vdot(weighted, row[measured]) / np.vdot(weighted, direct[measured]) * direct
    return scattered
