"""The exact gradient of the leapfrog flux in the potential, in memory that grows as √steps."""

import math
from collections.abc import Callable

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.waves import kernels
from carleman_engine.waves.leapfrog import Leapfrog

# A history this small stays in the processor's cache, where reading it beats computing it again.
SMALL_HISTORY_BYTES = 2**23


def segment_steps(nodes: int, steps: int) -> int:
    """Steps between two checkpoints."""
    return min(steps, max(math.isqrt(2 * steps), SMALL_HISTORY_BYTES // (8 * nodes)))


def flux_and_pullback(solver: Leapfrog, potential: Array) -> tuple[Array, Callable[[Array], Array]]:
    """The flux, and a function that takes ∂Φ/∂flux to ∂Φ/∂potential. Call that at most once."""
    length = segment_steps(solver.grid.size, solver.steps)
    segments = [(n, min(n + length, solver.steps)) for n in range(0, solver.steps, length)]
    diagonal = solver.diagonal(potential)
    levels = solver.start(diagonal)
    history = np.empty((length, solver.grid.size))
    checkpoints, traces = [], []
    for start, stop in segments[:-1]:
        checkpoints.append(levels.copy())
        traces.append(solver.advance(levels, diagonal, start, stop))
    traces.append(solver.advance(levels, diagonal, *segments[-1], history))

    def pullback(pull: Array) -> Array:
        pull = np.ascontiguousarray(pull)
        adjoint, correlation = np.zeros_like(levels), np.zeros_like(diagonal)
        for start, stop in reversed(segments):
            if stop < solver.steps:
                solver.advance(checkpoints.pop(), diagonal, start, stop, history)
            if start == 0:
                history[0] /= 2  # The Taylor step feels half of the force.
            kernels.advance_adjoint(
                adjoint,
                start,
                diagonal,
                solver.stencil,
                solver.sampler,
                pull[start + 1 : stop + 1],
                history,
                correlation,
                solver.parts,
            )
        at_sensors = solver.sensors.value.T @ (solver.boundary_gain * pull).sum(axis=0)
        return np.reshape(at_sensors - solver.time_step**2 * correlation, solver.grid.shape)

    return solver.flux_from(np.concatenate(traces), potential), pullback
