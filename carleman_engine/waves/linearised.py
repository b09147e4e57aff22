"""The exact derivative of the leapfrog flux along given changes of the potential."""

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.waves import kernels
from carleman_engine.waves.leapfrog import Leapfrog


class LinearisedFlux:
    """Holds the whole wave in memory, so it suits small grids and many directions."""

    def __init__(self, solver: Leapfrog, potential: Array) -> None:
        self._solver = solver
        self._diagonal = solver.diagonal(potential)
        self._force = np.empty((solver.steps, solver.grid.size))
        solver.advance(solver.start(self._diagonal), self._diagonal, 0, solver.steps, self._force)
        self._force *= -(solver.time_step**2)
        self._force[0] /= 2  # The Taylor step feels half of the force.
        self._force[:, solver.forcing.boundary_nodes] = 0

    def along(self, changes: Array) -> Array:
        """Changes × nodes in, changes × time levels × sensors out."""
        solver = self._solver
        traces = np.empty((len(changes), solver.steps, len(solver.sensors.half_cell)))
        kernels.born(changes, self._force, self._diagonal, solver.stencil, solver.sampler, traces)
        flux: Array = solver.boundary_gain * (solver.sensors.value @ changes.T).T[:, None, :]
        flux[:, 1:] += traces
        return flux
