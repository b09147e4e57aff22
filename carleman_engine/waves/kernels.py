"""Compiled leapfrog steps on flat arrays, for any number of axes.

A grid is a list of rows along its last axis. One step overwrites the older level:

    older ← diagonal · newer + Σ_axes (τ/h)² (both neighbours in newer) - older + τ² f

Indices are unsigned in the inner loops, as Numba's test for negative ones stops vectorisation.
"""

from typing import NamedTuple

import numpy as np

from carleman_engine.arrays import Array, Indices
from carleman_engine.runtime.compiled import compiled, parallel_range, threaded


class Stencil(NamedTuple):
    rows: Indices
    """The first interior node of each interior row."""
    length: int
    strides: Indices
    """Last axis first."""
    couplings: Array
    """(τ/h)², last axis first."""


class Sampler(NamedTuple):
    """A matrix of sensors × interior nodes in CSR form."""

    starts: Indices
    nodes: Indices
    weights: Array


@compiled
def step_rows(
    older: Array, newer: Array, diagonal: Array, stencil: Stencil, first: int, last: int
) -> None:
    axes, one = len(stencil.strides), np.uint64(1)
    length = np.uint64(stencil.length)
    a = stencil.couplings[0]
    b, row = stencil.couplings[min(1, axes - 1)], np.uint64(stencil.strides[min(1, axes - 1)])
    c, plane = stencil.couplings[axes - 1], np.uint64(stencil.strides[axes - 1])
    for number in range(first, last):
        start = np.uint64(stencil.rows[number])
        if axes == 1:
            for j in range(length):
                i = start + np.uint64(j)
                older[i] = diagonal[i] * newer[i] + a * (newer[i - one] + newer[i + one]) - older[i]
        elif axes == 2:
            for j in range(length):
                i = start + np.uint64(j)
                older[i] = (
                    diagonal[i] * newer[i]
                    + a * (newer[i - one] + newer[i + one])
                    + b * (newer[i - row] + newer[i + row])
                    - older[i]
                )
        else:
            for j in range(length):
                i = start + np.uint64(j)
                older[i] = (
                    diagonal[i] * newer[i]
                    + a * (newer[i - one] + newer[i + one])
                    + b * (newer[i - row] + newer[i + row])
                    + c * (newer[i - plane] + newer[i + plane])
                    - older[i]
                )


@compiled
def _add_product(total: Array, left: Array, right: Array) -> None:
    for i in range(len(total)):
        total[i] += left[i] * right[i]


@compiled
def _step_part(
    older: Array,
    newer: Array,
    diagonal: Array,
    stencil: Stencil,
    level: Array,
    correlation: Array,
    part: int,
    parts: int,
) -> None:
    """One thread's share of a step.

    `level`, if not empty, takes a copy of `newer`, or is multiplied with it into `correlation`.
    """
    rows = len(stencil.rows)
    step_rows(older, newer, diagonal, stencil, rows * part // parts, rows * (part + 1) // parts)
    first, last = len(level) * part // parts, len(level) * (part + 1) // parts
    mine, values = level[first:last], newer[first:last]
    if len(correlation):
        _add_product(correlation[first:last], mine, values)
    else:
        for i in range(len(mine)):
            mine[i] = values[i]


@threaded
def _step_threads(
    older: Array,
    newer: Array,
    diagonal: Array,
    stencil: Stencil,
    level: Array,
    correlation: Array,
    parts: int,
) -> None:
    for part in parallel_range(parts):
        _step_part(older, newer, diagonal, stencil, level, correlation, _signed(part), parts)


@compiled
def _signed(index: int) -> int:
    # A parallel loop counts unsigned, which would compile every callee a second time.
    return np.int64(index)  # type: ignore[return-value]


@compiled
def _sample(level: Array, sampler: Sampler, trace: Array) -> None:
    for sensor in range(len(trace)):
        total = 0.0
        for k in range(sampler.starts[sensor], sampler.starts[sensor + 1]):
            total += sampler.weights[k] * level[sampler.nodes[k]]
        trace[sensor] = total


@compiled
def advance(
    levels: Array,
    start: int,
    diagonal: Array,
    stencil: Stencil,
    source: Array,
    boundary_nodes: Indices,
    boundary: Array,
    sampler: Sampler,
    traces: Array,
    history: Array,
    parts: int,
) -> None:
    """Take one step for each row of `traces`, from level `start`. Level n is `levels[n % 2]`.

    Row k of `source` and `history` belongs to the level that step k leaves, and row k of `boundary`
    and `traces` to the level that it reaches. A forcing with one row holds for every step.
    """
    nothing = diagonal[:0]
    for k in range(len(traces)):
        newer, older = levels[(start + k) % 2], levels[(start + k + 1) % 2]
        kept = history[k] if len(history) else nothing
        if parts > 1:
            _step_threads(older, newer, diagonal, stencil, kept, nothing, parts)
        else:
            _step_part(older, newer, diagonal, stencil, kept, nothing, parts - 1, parts)
        if len(source):
            push = source[min(k, len(source) - 1)]
            for i in range(len(older)):
                older[i] += push[i]
        if len(boundary):
            values = boundary[min(k, len(boundary) - 1)]
            for i in range(len(values)):
                older[boundary_nodes[i]] = values[i]
        _sample(older, sampler, traces[k])


@compiled
def advance_adjoint(
    levels: Array,
    start: int,
    diagonal: Array,
    stencil: Stencil,
    sampler: Sampler,
    pulls: Array,
    history: Array,
    correlation: Array,
    parts: int,
) -> None:
    """The transpose of `advance` over the same steps. Adds Σ λ(n + 1) W(n) to `correlation`."""
    for k in range(len(pulls) - 1, -1, -1):
        newer, older = levels[(start + k + 1) % 2], levels[(start + k) % 2]
        for sensor in range(pulls.shape[1]):
            for i in range(sampler.starts[sensor], sampler.starts[sensor + 1]):
                newer[sampler.nodes[i]] += sampler.weights[i] * pulls[k, sensor]
        if parts > 1:
            _step_threads(older, newer, diagonal, stencil, history[k], correlation, parts)
        else:
            _step_part(older, newer, diagonal, stencil, history[k], correlation, parts - 1, parts)


@compiled
def born(
    shapes: Array,
    history: Array,
    diagonal: Array,
    stencil: Stencil,
    sampler: Sampler,
    traces: Array,
) -> None:
    """Born scattering: for each shape, the traces that the source shape · history[n] sends."""
    for number in range(len(shapes)):
        shape = shapes[number]
        older, newer = np.zeros_like(diagonal), np.zeros_like(diagonal)
        for n in range(len(history)):
            step_rows(older, newer, diagonal, stencil, _signed(0), len(stencil.rows))
            _add_product(older, shape, history[n])
            older, newer = newer, older
            _sample(newer, sampler, traces[number, n])
