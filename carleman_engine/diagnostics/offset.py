"""Recognise a record whose zero is off, from its value at t = 0.

A constant added to the flux is exactly what a thin peak of Q at the sensor would give. So such a
record is fitted well, and no later check of the fit could show that the peak is false.
"""

from typing import NamedTuple

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array
from carleman_engine.records.extrapolation import WINDOWS, EarlyPolynomial
from carleman_engine.records.sensors import describe_face

# A quintic needs some samples to spare.
FEWEST_SAMPLES = 10
# One false alarm in 2000 windows.
DEVIATIONS = 3.5
# Of the flux's size. A simulated record is off by this much from its own grid.
NEGLIGIBLE = 1e-3


class _Start(NamedTuple):
    value: float
    margin: float


def offset_warning(experiment: Experiment) -> Notice | None:
    record = experiment.record
    counts = np.maximum(np.searchsorted(record.t, WINDOWS), FEWEST_SAMPLES)
    if counts[-1] > len(record.t):
        return None
    floor = NEGLIGIBLE * float(np.sqrt(np.mean(record.flux[record.t <= record.t[0] + 1] ** 2)))
    for face in np.unique(record.faces):
        on_face = record.faces == face
        excess = (record.flux[: counts[-1]] - experiment.initial_flux)[:, on_face].mean(axis=1)
        noise = np.linalg.norm(experiment.noise[: counts[-1], on_face], axis=1) / on_face.sum()
        starts = [_extrapolate(record.t[:n], excess[:n], noise[:n]) for n in counts]
        surest = min(starts, key=lambda start: start.margin)
        is_refuted = any(
            abs(start.value - surest.value) > start.margin + abs(surest.value) / 2
            for start in starts
        )
        if abs(surest.value) > surest.margin + floor and not is_refuted:
            return _notice(experiment, int(face), surest.value)
    return None


def _extrapolate(t: Array, values: Array, noise: Array) -> _Start:
    """A quintic's value at t = 0. Its distance from a cubic's bounds its own bias."""
    cubic, quintic = (EarlyPolynomial(t, terms, len(t)).weights_at(0.0) for terms in (4, 6))
    bias = abs((quintic - cubic) @ values)
    margin = DEVIATIONS * np.linalg.norm(quintic * noise) + 2 * bias
    return _Start(float(quintic @ values), float(margin))


def _notice(experiment: Experiment, face: int, offset: float) -> Notice:
    return Notice(
        "poor_fit",
        f"At t = 0 the flux at {describe_face(experiment.scaling.domain, face)} differs "
        f"by {offset * experiment.scaling.flux:.2g} from the outward normal derivative of "
        "initial_displacement. That shows as a false peak of the potential beside the sensor. "
        "Check the sensor's zero and gain, and the slope of initial_displacement there.",
    )
