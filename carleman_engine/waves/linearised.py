"""The exact derivative of the leapfrog record along given changes of Q or log c."""

import numpy as np
from scipy import sparse

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves import kernels
from carleman_engine.waves.adjoint import segment_steps
from carleman_engine.waves.clock import Matrix
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.model import Coefficient, Medium
from carleman_engine.waves.scheme import as_sampler


class Linearised:
    """Holds the whole wave in memory, so it suits small grids and many directions.

    `in_time` (rows × levels) and `in_space` (rows × sensors) are applied to each derivative, for
    much less than they would cost afterwards. With `single`, it has about four digits.
    """

    def __init__(
        self,
        solver: Leapfrog,
        medium: Medium,
        unknown: Coefficient = "potential",
        in_time: Matrix | None = None,
        in_space: Matrix | None = None,
        *,
        single: bool = True,
    ) -> None:
        self._solver, mesh, precision = solver, solver.mesh, solver.precision(single)
        exact = solver.scheme(medium)
        self._history = np.zeros((solver.total_steps, mesh.nodes), precision)
        levels, centre = solver.start(exact, medium), exact.centre(unknown)
        solver.advance(levels, exact, 0, solver.total_steps, self._history, centre, is_read=False)
        self._scheme, self._scattering = solver.scheme(medium, precision), exact.scattering(unknown)
        size = np.abs(self._history[-1]).max() * np.abs(self._scattering).max()
        self._faint = kernels.FAINT * float(size)

        rows = np.eye(solver.steps + 1) if in_time is None else sparse.csr_array(in_time).toarray()
        from_levels = solver.pulled_back(rows.T).T
        self._in_time: Matrix = from_levels[:, 1:].astype(precision)
        if mesh.order == 2:
            self._in_time = sparse.csr_array(self._in_time)
        count = len(solver.sensors.laplacian_gain)
        self._in_space = sparse.csr_array(sparse.eye_array(count) if in_space is None else in_space)
        reading = mesh.of_active(self._in_space @ solver.sensors.reading)
        self._sampler = as_sampler(reading, precision)

        self._at_sensors = self._at_ghosts = None
        if solver.laplacian and not solver.laplacian.is_zero:
            factors, matrix = solver.laplacian.derivative(medium, unknown)
            # Where g is still, all sensors share one series in time.
            is_still = len(factors) == 1
            series = from_levels.sum(axis=1, keepdims=True) if is_still else np.ones(1)
            self._at_sensors = series, factors if is_still else from_levels @ factors, matrix
        if solver.ghosts and not solver.ghosts.laplacian.is_zero:
            factors, matrix = solver.ghosts.laplacian.derivative(medium, unknown)
            self._at_ghosts = solver.ghosts.places, factors[0], matrix

    def along(self, changes: Array) -> Array:
        """Changes × nodes in, changes × levels × sensors out, or the rows in their place."""
        mesh, scheme, count = self._solver.mesh, self._scheme, len(changes)
        sizes = np.abs(changes).max(axis=1)[:, None] + np.finfo(float).tiny
        changes = mesh.embed((changes / sizes).reshape(count, *mesh.grid.shape), mesh.size)
        scatterers = (self._scattering * changes[:, : mesh.nodes]).astype(scheme.precision)
        levels = np.full((count, 2, mesh.size), self._faint, scheme.precision)
        if self._at_ghosts:
            places, factors, matrix = self._at_ghosts
            levels[:, :, places] = (factors * (matrix @ changes.T).T)[:, None]
        traces = np.empty((count, len(self._history), self._in_space.shape[0]), scheme.precision)
        fixed = scheme.stencil, scheme.gain, scheme.links
        for wave, scatterer, trace in zip(levels, scatterers, traces, strict=True):
            kernels.scatter(wave, *fixed, scatterer, self._history, self._sampler, trace)

        if isinstance(self._in_time, np.ndarray):
            derivatives = self._in_time @ traces
        else:
            side_by_side = self._in_time @ np.hstack(list(traces))
            derivatives = side_by_side.reshape(len(side_by_side), count, -1).swapaxes(0, 1)
        if self._at_sensors:
            series, factors, matrix = self._at_sensors
            direct = factors.T[:, :, None] * (matrix @ changes.T)[:, None]
            by_group = self._in_space @ direct.reshape(len(direct), -1)
            derivatives = derivatives + series * by_group.reshape(len(by_group), -1, count).T
        return np.asarray(derivatives * sizes[:, :, None])


def illumination(solver: Leapfrog, medium: Medium, unknown: Coefficient = "potential") -> Array:
    """∫ W² dt at the nodes, or for the speed ∫ (c²ΔW)² dt: how much a change there scatters.

    It is zero outside the body. A fixed face takes the values of the layer inside it.
    """
    mesh, scheme = solver.mesh, solver.scheme(medium)
    levels, total = solver.start(scheme, medium), np.zeros(mesh.nodes)
    history = np.zeros(
        (segment_steps(mesh.nodes, solver.steps), mesh.nodes), solver.precision(True)
    )
    for start in range(0, solver.steps, len(history)):
        stop = min(start + len(history), solver.steps)
        solver.advance(levels, scheme, start, stop, history, scheme.centre(unknown), is_read=False)
        total += np.einsum("ni,ni->i", history[: stop - start], history[: stop - start])
    if unknown == "wave_speed":
        total /= (scheme.decay * solver.time_step**2) ** 2
    power: Array = mesh.on_grid(solver.time_step * total * mesh.is_active).copy()
    for face in mesh.fixed_faces:
        power[mesh.layer(face, 0)] = power[mesh.layer(face, 1)]
    return power * mesh.mask
