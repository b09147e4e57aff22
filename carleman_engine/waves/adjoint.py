"""The exact gradient of the leapfrog record in Q or log c, in memory that grows as √steps."""

import math
from collections.abc import Callable

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves import kernels
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Coefficient, Medium

# A history this small stays in the processor's cache, where reading it beats computing it again.
SMALL_HISTORY_BYTES = 2**23


def segment_steps(nodes: int, steps: int, value_bytes: int = 8) -> int:
    """Steps between two checkpoints."""
    return min(steps, max(math.isqrt(2 * steps), SMALL_HISTORY_BYTES // (value_bytes * nodes)))


def record_and_pullback(
    solver: Leapfrog, medium: Medium, unknown: Coefficient = "potential", *, single: bool = True
) -> tuple[Array, Callable[[Array], Array]]:
    """The record, and a function that takes ∂Φ/∂record to ∂Φ/∂Q or ∂Φ/∂log c at the nodes.

    The record is in double precision. With `single`, the gradient has about four digits.
    """
    mesh, steps, precision = solver.mesh, solver.total_steps, solver.precision(single)
    length = segment_steps(mesh.nodes, steps, np.dtype(precision).itemsize)
    segments = [(n, min(n + length, steps)) for n in range(0, steps, length)]
    exact = solver.scheme(medium)
    levels = solver.start(exact, medium)
    history = np.empty((length, mesh.nodes), precision)
    checkpoints, traces = [], []
    if len(segments) == 1:
        traces.append(solver.advance(levels, exact, 0, steps, history, exact.centre(unknown)))
    else:
        for start, stop in segments:
            checkpoints.append(levels.astype(precision))
            traces.append(solver.advance(levels, exact, start, stop))

    def pullback(pull: Array) -> Array:
        pull = solver.pulled_back(pull)
        size = float(np.abs(pull).max()) or 1.0
        scheme = exact if precision is np.float64 else solver.scheme(medium, precision)
        reading, centre = solver.sensors.reading.tocoo(), scheme.centre(unknown)
        injector = scheme.scaled(mesh.active_links(reading.col, reading.row, reading.data))
        links, pulls = scheme.transposed_links, (pull / size).astype(precision)
        ghosts = solver.ghosts if solver.ghosts and not solver.ghosts.laplacian.is_zero else None
        watcher = kernels.Links(*(each[:0] for each in links))
        if ghosts:
            watcher = scheme.as_links(
                np.arange(len(ghosts.places)), ghosts.readers, ghosts.couplings
            )
        adjoint = np.full((2, mesh.nodes), kernels.FAINT, precision)
        correlation = np.zeros(mesh.nodes, precision)
        watched = np.zeros(len(watcher.rows), precision)
        kernel, cuts = solver.shared_out(kernels.advance_adjoint)
        for number, (start, stop) in reversed(list(enumerate(segments))):
            if checkpoints:
                again = checkpoints[number].copy()
                solver.advance(again, scheme, start, stop, history, centre, is_read=False)
            kernel(
                adjoint,
                start,
                scheme.stencil,
                scheme.gain,
                links,
                injector,
                pulls[start + 1 : stop + 1],
                history,
                correlation,
                watcher,
                watched,
                cuts,
            )
        gradient = size * scheme.gradient(unknown, correlation)
        if solver.laplacian and not solver.laplacian.is_zero:
            factors, matrix = solver.laplacian.derivative(medium, unknown)
            gradient += matrix.T @ (factors * pull).sum(axis=0)
        if ghosts:
            factors, matrix = ghosts.laplacian.derivative(medium, unknown)
            gradient += matrix.T @ (size * factors[0] * watched)
        return np.ascontiguousarray(mesh.on_grid(gradient))

    return solver.record_from(np.concatenate(traces), medium), pullback
