"""Place each step of a profile between the nodes, by moving the border of their cells.

`borders` lie between the n nodes, on [0, 1].
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from carleman_engine.inversion.profile_prior import ProfilePrior
from carleman_engine.inversion.reduced import DensePosterior, ReducedLikelihood
from carleman_engine.numerics.arrays import Array

# Steps this many nodes apart or fewer may be one jump that lies between two borders.
NEAR = 3
# Of the sum of their sizes. Steps that cancel to less than this are a thin layer, and stay apart.
NET_SHARE = 0.5
# In cells. A border keeps clear of the nodes, so that no cell vanishes.
CLEARANCE = 0.01


class Jump(NamedTuple):
    first: int
    last: int
    """The nodes from `first` to before `last` lie within it."""
    place: float
    deviation: float
    """Of the place."""
    height: float


def find_jumps(borders: Array, prior: ProfilePrior, reduced: ReducedLikelihood) -> list[Jump]:
    """With the nodes beside each step set free, its place is where it encloses the same area."""
    model, steps = reduced.likelihood.point, np.array(prior.steps, dtype=int)
    if not len(steps):
        return []
    covariance = prior.covariance()
    for beside in (steps - 1, steps):
        covariance[beside, beside] += (model[steps] - model[steps - 1]) ** 2
    posterior, edges = DensePosterior(reduced, covariance), np.r_[0, borders, 1]
    jumps = []
    for run in np.split(steps, np.flatnonzero(np.diff(steps) > NEAR) + 1):
        heights, first, last = model[run] - model[run - 1], run[0] - 1, run[-1] + 1
        height = float(heights.sum())
        if abs(height) <= NET_SHARE * np.abs(heights).sum() or first == 0 or last == prior.nodes:
            continue
        widths = np.diff(edges[first : last + 1])
        area = np.zeros(len(model))
        area[first:last] = widths
        area[[first - 1, last]] = edges[first] - edges[run[0]], edges[run[0]] - edges[last]
        place = edges[run[0]] - area @ posterior.mean / height
        deviation = max(float(area @ posterior.covariance_times(area)), 0) ** 0.5 / abs(height)
        jumps.append(Jump(first, last, float(place), float(deviation), height))
    return jumps


def sharpened(
    borders: Array, prior: ProfilePrior, model: Array, jumps: list[Jump]
) -> tuple[Array, ProfilePrior, Array]:
    """With one step for each jump, on a border that is moved to its place."""
    borders, model, features = borders.copy(), model.copy(), set(prior.features)
    nodes, cell = np.linspace(0, 1, prior.nodes, retstep=True)
    for jump in jumps:
        step = int(np.clip(np.searchsorted(nodes, jump.place), jump.first, jump.last))
        clearance = CLEARANCE * cell
        borders[step - 1] = np.clip(
            jump.place, nodes[step - 1] + clearance, nodes[step] - clearance
        )
        model[jump.first : step], model[step : jump.last] = model[jump.first - 1], model[jump.last]
        features = (features - set(range(jump.first + 1, jump.last))) | {step}
    return borders, replace(prior, features=tuple(sorted(features))), model
