"""Pulses into a body at rest: a misfit and its gradient, many times over on a small grid.

There a solve takes less time than `Leapfrog` spends in Python. A body at rest needs no first step
and no boundary values, single precision will do, and all experiments share one scheme.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array
from carleman_engine.runtime.threads import in_threads, thread_count
from carleman_engine.waves import clock, kernels, shared
from carleman_engine.waves.extrapolation import Sampling
from carleman_engine.waves.forcing import pulse_links, pulse_signals
from carleman_engine.waves.kernels import FAINT, Links, Reals
from carleman_engine.waves.mesh import Mesh
from carleman_engine.waves.model import Coefficient, Medium, WaveModel
from carleman_engine.waves.scheme import Scheme, as_sampler

_NO_LINKS = Links(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0, np.float32))


class Shot:
    """One experiment, with the misfit |in_time @ record @ in_spaceᵀ − data|² / 2."""

    def __init__(
        self,
        model: WaveModel,
        mesh: Mesh,
        time_step: float,
        sampling: Sampling,
        in_time: Array,
        in_space: sparse.csr_array,
        data: Array,
    ) -> None:
        """`in_time` is rows × levels, and its levels set how long the wave runs."""
        steps, measured = in_time.shape[1] - 1, model.measured
        self.mesh = mesh
        self.steps = steps + clock.spare_steps(steps, mesh.order, measured.order)
        signals = pulse_signals(model, time_step, steps, self.steps, mesh.order)
        signals[0] /= 2  # The Taylor step feels half of the force.
        # The wave and the data are scaled to about 1, whatever the user's units.
        size = np.abs(signals).max() * time_step**2 / np.prod(mesh.grid.spacing) or 1.0
        self._signals = np.ascontiguousarray(signals / size)
        self._pulses = pulse_links(model, mesh, mesh.size)
        self._driven = mesh.size + np.arange(len(model.pulses))

        to_record = clock.record_matrix(steps, mesh.order, measured.order)
        rows = in_time if to_record is None else in_time @ to_record
        self._in_time, self._data = size * time_step**-measured.order * rows[:, 1:], data
        stencil = shared.sensor_stencil(
            mesh, sampling.sensors, sampling.faces, is_flux=measured.is_flux
        )
        reading = mesh.of_active(in_space @ stencil.reading)
        self._sampler, groups = as_sampler(reading), np.arange(reading.shape[0])
        groups = np.repeat(groups, np.diff(reading.indptr))
        self._injector = mesh.active_links(reading.indices, groups, reading.data)

    def misfit(self, scheme: Scheme, unknown: Coefficient, history: Reals) -> tuple[float, Array]:
        """With its gradient in Q or log c, as a level. `history` is room for the wave."""
        mesh = self.mesh
        history = history[: self.steps * mesh.nodes].reshape(self.steps, mesh.nodes)
        levels = np.full((2, mesh.size + len(self._driven)), FAINT, np.float32)
        levels[0, self._driven] = self._signals[0]
        traces = np.empty((self.steps, self._data.shape[1]))
        kernels.advance.alone(  # type: ignore[attr-defined]
            levels,
            0,
            scheme.stencil,
            scheme.gain,
            scheme.links,
            scheme.forced(self._pulses),
            np.empty((0, 0)),
            0.0,
            self._driven,
            self._signals[1:],
            self._sampler,
            traces,
            history,
            scheme.centre(unknown),
            None,
        )
        residual = self._in_time @ traces - self._data
        pulls = self._in_time.T @ residual
        size, correlation = float(np.abs(pulls).max()) or 1.0, np.zeros(mesh.nodes, np.float32)
        kernels.advance_adjoint.alone(  # type: ignore[attr-defined]
            np.full((2, mesh.nodes), FAINT, np.float32),
            0,
            scheme.stencil,
            scheme.gain,
            scheme.transposed_links,
            scheme.scaled(self._injector),
            (pulls / size).astype(np.float32),
            history,
            correlation,
            _NO_LINKS,
            _NO_LINKS.weights,
            None,
        )
        return float(np.vdot(residual, residual)) / 2, size * scheme.gradient(unknown, correlation)


class Shots:
    """On one grid, with one time step. The threads share them out."""

    def __init__(self, shots: Sequence[Shot], time_step: float, unknown: Coefficient) -> None:
        self._shots, self._time_step, self._unknown = shots, time_step, unknown
        room = max(shot.steps * shot.mesh.nodes for shot in shots)
        self._histories = np.empty((min(len(shots), thread_count()), room), np.float32)

    def misfit(self, medium: Medium) -> tuple[float, Array]:
        """The sum over the shots, and its gradient at the grid's nodes."""
        meshes = dict.fromkeys(shot.mesh for shot in self._shots)
        schemes = {mesh: Scheme(mesh, self._time_step, medium, np.float32) for mesh in meshes}
        count, found = len(self._histories), {}

        def solve(thread: int) -> None:
            for shot in self._shots[thread::count]:
                found[shot] = shot.misfit(
                    schemes[shot.mesh], self._unknown, self._histories[thread]
                )

        list(in_threads(solve, range(count)))
        # In the order of the shots, so that the number of threads changes no digit.
        gradient = sum(shot.mesh.on_grid(found[shot][1]) for shot in self._shots)
        return sum(found[shot][0] for shot in self._shots), np.asarray(gradient)
