"""Compiled leapfrog steps on flat arrays, for any number of axes, order and precision.

One step overwrites the older level:

    older ← own · newer − memory · older + gain · Σ_k coupling_k (newer[+d_k] + newer[−d_k])

Numba compiles a version for each length of the tuples and each argument that is None, so the one
loop in `_sweep` is unrolled and holds no branch. Its indices are unsigned, as the test for negative
ones stops vectorisation.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.runtime.compiled import compiled, compiled_in_order, parallel_range, threaded

Reals = NDArray[Any]
"""In single or double precision."""

HELD = np.inf
"""As `own`, it marks a node that keeps its value from level to level."""
FAINT = 1e-22
"""A wave from rest starts at this share of its size. The subnormal numbers that would otherwise run
ahead of its front halve the speed of some processors."""


class Stencil(NamedTuple):
    spans: Indices
    """The first node and the length of each run of nodes to sweep."""
    offsets: tuple[Any, ...]
    couplings: tuple[Any, ...]
    own: Reals
    memory: Any


class Links(NamedTuple):
    """A sparse matrix in coordinate form."""

    rows: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    weights: Reals


@compiled
def _sweep(
    older: Reals,
    newer: Reals,
    stencil: Stencil,
    gain: Reals | None,
    kept: Reals | None,
    centre: Reals | None,
    scatterer: Reals | None,
    correlation: Reals | None,
    field: Reals | None,
    first: int,
    last: int,
) -> None:
    """The stencil on spans `first` to `last`, and in the same pass over memory at most one of:

    kept ← newer, or the step's term in c²ΔW if `centre` has the node's own weight in it
    older += scatterer · field
    correlation += newer · field
    """
    spans, offsets, couplings, own, memory = stencil
    for span in range(first, last):
        start = np.uint64(spans[span, 0])
        for j in range(np.uint64(spans[span, 1])):
            i = start + np.uint64(j)
            here, before, weight = newer[i], older[i], own[i]
            around = couplings[0] * (newer[i - offsets[0]] + newer[i + offsets[0]])
            for k in range(1, len(offsets)):
                around += couplings[k] * (newer[i - offsets[k]] + newer[i + offsets[k]])
            if gain is not None:
                around *= gain[i]
            after = weight * here + around - memory * before
            if kept is not None:
                kept[i] = here if centre is None else centre[i] * here + around
            if field is not None:
                if scatterer is not None:
                    after += scatterer[i] * field[i]
                if correlation is not None:
                    correlation[i] += here * field[i]
            # Keeping `before` would compile to a masked store, which is very slow on AMD.
            older[i] = here if weight == HELD else after


@compiled
def _sweep_and_keep(
    older: Reals,
    newer: Reals,
    stencil: Stencil,
    gain: Reals | None,
    history: Reals | None,
    centre: Reals | None,
    correlation: Reals | None,
    field: Reals | None,
    row: int,
    first: int,
    last: int,
) -> None:
    if history is None:
        _sweep(older, newer, stencil, gain, None, centre, None, correlation, field, first, last)
    else:
        _sweep(older, newer, stencil, gain, history[row], centre, None, None, None, first, last)


@threaded
def _sweep_in_parts(
    older: Reals,
    newer: Reals,
    stencil: Stencil,
    gain: Reals | None,
    history: Reals | None,
    centre: Reals | None,
    correlation: Reals | None,
    field: Reals | None,
    row: int,
    cuts: Indices,
) -> None:
    # A parallel loop takes no nested tuples, and loses what is written to a row that may be None.
    spans, offsets, couplings, own, memory = stencil
    for part in parallel_range(len(cuts) - 1):
        mine, first, last = (
            Stencil(spans, offsets, couplings, own, memory),
            cuts[part],
            cuts[part + 1],
        )
        _sweep_and_keep(
            older, newer, mine, gain, history, centre, correlation, field, row, first, last
        )


@compiled
def _add(total: Reals, links: Links, values: Reals) -> None:
    """total += links @ values."""
    rows, columns, weights = links
    for k in range(len(rows)):
        total[rows[k]] += weights[k] * values[columns[k]]


class Sampler(NamedTuple):
    """A matrix of sensors × nodes in CSR form. Its entries are in groups of four."""

    starts: NDArray[np.uint32]
    nodes: NDArray[np.uint32]
    weights: Reals


@compiled_in_order
def _sample(level: Reals, sampler: Sampler, trace: Reals) -> None:
    """Four sums run side by side, as each addition waits for the one before."""
    starts, nodes, weights = sampler
    for sensor in range(len(trace)):
        first = second = third = fourth = weights.dtype.type(0)
        for k in range(starts[sensor], starts[sensor + 1]):
            first += weights[k, 0] * level[nodes[k, 0]]
            second += weights[k, 1] * level[nodes[k, 1]]
            third += weights[k, 2] * level[nodes[k, 2]]
            fourth += weights[k, 3] * level[nodes[k, 3]]
        trace[sensor] = first + second + third + fourth


@compiled
def advance(
    levels: Reals,
    start: int,
    stencil: Stencil,
    gain: Reals | None,
    links: Links,
    feeds: Links,
    source: Array,
    source_gain: float,
    driven: Indices,
    drive: Array,
    sampler: Sampler,
    traces: Array,
    history: Reals | None,
    centre: Reals | None,
    cuts: Indices | None,
) -> None:
    """Take one step for each row of `traces`, from level `start`. Level n is `levels[n % 2]`.

    `links` has what the boundary adds to c²ΔW, and `feeds` the other sparse terms. Row k of
    `source` and `history` belongs to the level that step k leaves, and row k of `drive` and
    `traces` to the level that it reaches. A source with one row holds for every step. `cuts` shares
    the spans between threads.
    """
    whole: Any = np.int64(0), len(stencil.spans)
    for k in range(len(traces)):
        newer, older = levels[(start + k) % 2], levels[(start + k + 1) % 2]
        if cuts is None:
            kept = None if history is None else history[k]
            _sweep(older, newer, stencil, gain, kept, centre, None, None, None, *whole)
        else:
            _sweep_in_parts(older, newer, stencil, gain, history, centre, None, None, k, cuts)
        _add(older, links, newer)
        _add(older, feeds, newer)
        if history is not None and centre is not None:
            _add(history[k], links, newer)
        if len(source):
            push = source[min(k, len(source) - 1)]
            for i in range(len(push)):
                older[i] += source_gain * push[i]
        for i in range(len(driven)):
            older[driven[i]] = drive[k, i]
        _sample(older, sampler, traces[k])


@compiled
def advance_adjoint(
    levels: Reals,
    start: int,
    stencil: Stencil,
    gain: Reals | None,
    links: Links,
    injector: Links,
    pulls: Reals,
    history: Reals,
    correlation: Reals,
    watcher: Links,
    watched: Reals,
    cuts: Indices | None,
) -> None:
    """The transpose of `advance` over the same steps, for μ = gain · λ and transposed `links`.

    Adds Σ μ(n + 1) history(n) to `correlation`, and Σ watcher @ μ(n + 1) to `watched`.
    """
    whole: Any = np.int64(0), len(stencil.spans)
    for k in range(len(pulls) - 1, -1, -1):
        newer, older = levels[(start + k + 1) % 2], levels[(start + k) % 2]
        _add(newer, injector, pulls[k])
        if start + k == 0:  # The Taylor step feels half of the force.
            for i in range(len(newer)):
                newer[i] /= 2
        if cuts is None:
            _sweep(older, newer, stencil, gain, None, None, None, correlation, history[k], *whole)
        else:
            _sweep_in_parts(
                older, newer, stencil, gain, None, None, correlation, history[k], k, cuts
            )
        _add(older, links, newer)
        _add(watched, watcher, newer)


@compiled
def scatter(
    levels: Reals,
    stencil: Stencil,
    gain: Reals | None,
    links: Links,
    scatterer: Reals,
    history: Reals,
    sampler: Sampler,
    traces: Reals,
) -> None:
    """Born scattering: the traces that the source scatterer · history[n] sends, from rest."""
    whole: Any = np.int64(0), len(stencil.spans)
    for n in range(len(history)):
        newer, older = levels[n % 2], levels[(n + 1) % 2]
        _sweep(older, newer, stencil, gain, None, None, scatterer, None, history[n], *whole)
        _add(older, links, newer)
        if n == 0:  # The Taylor step feels half of the force. Held nodes stay as they are.
            for i in range(len(older)):
                older[i] = (older[i] + newer[i]) / 2
        _sample(older, sampler, traces[n])
