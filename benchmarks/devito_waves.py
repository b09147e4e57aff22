"""The same wave equation and its adjoint on Devito, as the rival in two benchmarks."""

import devito
import numba
import numpy as np
from devito import Eq, Function, Grid, Inc, Operator, SparseTimeFunction, TimeFunction

devito.configuration["language"] = "openmp"
devito.configuration["log-level"] = "ERROR"

BLOCKED = ("advanced", {"blockinner": True, "par-dynamic-work": 10**6})
"""Blocks along every axis, shared out statically. By default threads take single rows in turn."""


def unit_grid(dimension, cells, dtype):
    return Grid(shape=(cells + 1,) * dimension, extent=(1.0,) * dimension, dtype=dtype)


def leapfrog(wave, potential, new, old):
    """Only the interior is updated, so the boundary keeps the values that it starts with."""
    grid = wave.grid
    force = grid.time_dim.spacing**2 * (wave.laplace - potential * wave)
    return Eq(new, 2 * wave - old + force, subdomain=grid.interior)


def slabs(operator, cells):
    """Block sizes that give each thread one slab of the interior."""
    share = -(-(cells - 1) // numba.get_num_threads())
    names = [p.name for p in operator.parameters if p.name.endswith("_blk0_size")]
    return {name: share if name.startswith("x") else cells - 1 for name in names}


def prepared(operator, **arguments):
    """The compiled loop itself: on a small grid, `apply` spends most of its time on arguments."""
    names = [p.name for p in operator.parameters]
    threads = {name: numba.get_num_threads() for name in names if name.startswith("nthreads")}
    values = operator.arguments(**threads, **arguments)

    def call():  # It holds the operator and `values`, which own the memory that is passed.
        operator.cfunction(*(values[name] for name in names))

    return call


class DevitoInversion:
    """The misfit of the flux and its adjoint gradient, for a still boundary and w1 = 0.

    The flux is the same second-order one as carleman's, read one cell inside each sensor.
    """

    def __init__(self, cells, duration, sensors, displacement, largest_potential):
        grid = unit_grid(2, cells, np.float64)
        self.h = h = 1 / cells
        self.time_step = 1 / np.sqrt(2 / h**2 + largest_potential / 4)
        self.steps = int(np.ceil(duration / self.time_step))
        self.displacement = displacement
        self.potential, self.gradient = Function(name="q", grid=grid), Function(name="g", grid=grid)
        self.wave = TimeFunction(
            name="w", grid=grid, time_order=2, space_order=2, save=self.steps + 2
        )
        self.wave.data[:] = displacement
        self.adjoint = TimeFunction(name="p", grid=grid, time_order=2, space_order=2)
        self.traces = SparseTimeFunction(
            name="r",
            grid=grid,
            npoint=len(sensors),
            nt=self.steps + 2,
            coordinates=sensors - h * (sensors == 1),
        )
        w, p, q = self.wave, self.adjoint, self.potential
        forward = Operator(
            [leapfrog(w, q, w.forward, w.backward), self.traces.interpolate(w)], opt=BLOCKED
        )
        backward = Operator(
            [
                leapfrog(p, q, p.backward, p.forward),
                self.traces.inject(p.backward, expr=self.traces),
                Inc(self.gradient, p * w),
            ],
            opt=BLOCKED,
        )
        self._forward, self._backward = (
            prepared(
                operator, time_m=1, time_M=self.steps, dt=self.time_step, **slabs(operator, cells)
            )
            for operator in (forward, backward)
        )

    def inner_values(self, potential):
        """W one cell inside each sensor, at levels 0 to `steps`."""
        self.potential.data[:] = potential
        w0 = self.displacement
        laplacian = np.diff(w0, 2, axis=0)[:, 1:-1] + np.diff(w0, 2, axis=1)[1:-1]
        force = laplacian / self.h**2 - (potential * w0)[1:-1, 1:-1]
        self.wave.data[1, 1:-1, 1:-1] = w0[1:-1, 1:-1] + self.time_step**2 / 2 * force
        self._forward()
        return np.array(self.traces.data[: self.steps + 1])

    def pull_back(self, pull):
        """From ∂Φ/∂(inner values) to ∂Φ/∂potential."""
        self.adjoint.data[:] = 0
        self.gradient.data[:] = 0
        self.traces.data[: self.steps + 1] = pull
        self._backward()
        first = 0.5 * np.array(self.adjoint.data[0]) * self.displacement
        return -(self.time_step**2) * (np.array(self.gradient.data) + first)
