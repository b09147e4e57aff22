"""Where a further change would explain the most: a matched filter along the whole line.

A step of height h at x changes S by h times a kernel, which in a section is two exponentials in x.
So its match with the residual is a product of two small matrices, whatever the loss.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.exponentials import ExponentialSums
from carleman_engine.physics.sections.hypothesis import Hypothesis
from carleman_engine.physics.sections.model import Evaluation, LineModel
from carleman_engine.unknowns.changes import Change

# In radians of the highest frequency, whose round trip then turns by twice this between places.
SPACING = 0.4
# Each width is this many times the one before.
PIECE_GROWTH, RAMP_GROWTH = 3, 4
# Places at which the size of each shape's effect is found. It changes slowly with the loss.
PROBES = 7
# Of each shape.
PEAKS = 2


class Proposal(NamedTuple):
    kind: Change
    place: float
    width: float


def scan(
    model: LineModel, line: Hypothesis, residual: Array, variance: Array, order: int
) -> list[Proposal]:
    """The best places of each shape, for the m residuals with their variances.

    Differences of this `order` are matched. The first find the edges in the record of a step.
    """
    reading, solved = model.reading, Evaluation(model, line)
    waves, spacing = solved.waves, SPACING / reading.bandwidth
    edges, gamma = waves.cascade.edges, waves.propagation
    x = spacing * (np.arange(max(8, int(edges[-1] / spacing))) + 0.5)
    pull, variance = np.diff(residual, order) / variance[order:], variance[order:]
    pull = (-1) ** order * np.diff(np.pad(pull, order), order)
    weights = reading.pulled_back(solved.scattering, solved.dials, pull)
    echoes = ExponentialSums(-2 * gamma, spacing)
    matches, starts = np.zeros(len(x)), np.searchsorted(x, edges)
    for section, (first, last) in enumerate(pairwise(starts)):
        if last > first:
            up, down = (np.sum(weights * each, axis=1) for each in waves.products(section))
            near, far = x[first:last] - edges[section], edges[section + 1] - x[first:last][::-1]
            matches[first:last] = echoes.at(far, down)[::-1] - echoes.at(near, up)

    probes = (np.arange(PROBES) + 0.5) / PROBES * x[-1]
    kernels = np.array([_kernel(solved, place) for place in probes])
    sums, proposals = np.cumsum(np.r_[0, matches]), []
    for kind, cells in _shapes(len(x)):
        half = gamma[:, np.newaxis] * cells * spacing
        # The place is the near edge, so that no shape grows with its width where there is loss.
        if kind == "piece":
            match, shape = matches[:-cells] - matches[cells:], 1 - np.exp(-2 * half)
        elif kind == "ramp":
            match, shape = (
                (sums[cells:] - sums[:-cells]) / cells,
                (1 - np.exp(-2 * half)) / (2 * half),
            )
        else:
            match, shape = matches, np.ones_like(half)
        effects = reading.along(solved.scattering, solved.dials, kernels * shape)
        powers = np.sum(np.diff(effects, order) ** 2 / variance, axis=1)
        gains = match**2 / np.exp(np.interp(x[: len(match)], probes, np.log(powers + 1e-300)))
        gains[x[: len(gains)] < reading.nearest] = 0
        for _ in range(PEAKS):
            best, apart = int(np.argmax(np.nan_to_num(gains))), max(cells, int(np.pi / SPACING))
            proposals.append(Proposal(kind, float(x[best] + cells * spacing / 2), cells * spacing))
            gains[max(best - apart, 0) : best + apart] = 0
    return proposals


def _shapes(places: int) -> list[tuple[Change, int]]:
    """With their widths, in spacings. A piece beyond the last would be found as two steps."""
    pieces = [2 * PIECE_GROWTH**power for power in range(6)]
    ramps = [places // (2 * RAMP_GROWTH**power) for power in range(5)]
    return [
        ("step", 0),
        *(("piece", cells) for cells in pieces if cells < places / 2),
        *(("ramp", cells) for cells in ramps if cells > np.pi / SPACING),
    ]


def _kernel(solved: Evaluation, place: float) -> ComplexArray:
    edges, gamma = solved.waves.cascade.edges, solved.waves.propagation[:, np.newaxis]
    section = min(int(np.searchsorted(edges, place)), len(edges) - 1) - 1
    up, down = solved.waves.products(section)
    near, far = place - edges[section], edges[section + 1] - place
    return np.asarray(down * np.exp(-2 * gamma * far) - up * np.exp(-2 * gamma * near))
