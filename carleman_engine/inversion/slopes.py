"""Stretches of a profile that vary smoothly, where the rest of it may be flat."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array

# Steps within this share of the profile of one another may be the stairs of one slope.
NEAR = 0.06
# A ramp's width, as a share of the stairs' span, and its usual height, as a share of a step's.
WIDTHS, HEIGHTS = (0.08, 0.14, 0.25), (0.01, 0.03, 0.1, 0.3)
# In cells. A narrower ramp is as good as a step.
NARROWEST = 1.5


class Slope(NamedTuple):
    """Overlapping ramps of independent Gaussian heights, from one node to another."""

    first: int
    last: int
    width: float
    height: float

    def ramps(self, nodes: int) -> Array:
        """Nodes × ramps, in units of a step's usual height."""
        from scipy.special import ndtr

        count = round((self.last - self.first) / self.width) + 3
        centres = np.linspace(self.first - self.width, self.last + self.width, count) - 0.5
        ramps = ndtr((np.arange(nodes)[:, np.newaxis] - centres) / self.width)
        return np.asarray(self.height * ramps)


def staircases(steps: list[int], nodes: int) -> list[list[int]]:
    runs = np.split(np.array(steps), np.flatnonzero(np.diff(steps) > NEAR * nodes) + 1)
    return [run.tolist() for run in runs if len(run) > 1]


def slopes_for(stairs: list[int]) -> Iterator[Slope]:
    span = stairs[-1] - stairs[0]
    widths = sorted({max(share * span, NARROWEST) for share in WIDTHS})
    for width, height in itertools.product(widths, HEIGHTS):
        yield Slope(stairs[0], stairs[-1], width, height)
