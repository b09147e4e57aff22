"""One release's share of an iteration: its record, and its Carleman system."""

from collections.abc import Callable, Iterator

import numpy as np

from carleman_engine.carleman.correction import Correction
from carleman_engine.carleman.displacement import small_displacement
from carleman_engine.carleman.flux_fit import FluxDifference, FluxFit
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Array


class Release:
    def __init__(
        self, experiment: Experiment, plan: CarlemanPlan, tick: Callable[[], object]
    ) -> None:
        self.plan, lattice = plan, plan.lattice
        self.fit, self.correction = FluxFit(experiment, plan, tick), Correction(plan, tick)
        displacement = experiment.model.initial_displacement.on_grid(plan.grid.axes)
        displacement = displacement[lattice.interior]
        is_used = ~small_displacement(displacement, plan.min_displacement)
        self.displacement: Array = displacement * is_used * lattice.mesh.mask[lattice.interior]
        """w0 at the interior nodes, and zero where it is too small to divide by."""
        # z exp(γt/2) has the same start, and solves an equation with no damping.
        self._undamping = np.exp(experiment.model.damping * lattice.times / 2)

    def use_potential(self, potential: Array, *, with_source: bool = False) -> None:
        """z's equation has the source (Q − q) ∂t W, which is ∂t z(0) ∂t w / w0 to first order."""
        source = None
        if with_source:
            velocity = self.fit.velocity(potential)[1:-1, *self.plan.lattice.interior]
            source = (velocity.T * self._undamping[1:-1]).T
            source /= np.where(self.displacement == 0, np.inf, self.displacement)
        self.correction.use_potential(potential, source)

    def initial_velocities(self, potential: Array, comparison: FluxDifference) -> Iterator[Array]:
        """∂t z(0) at the interior nodes, after each stage."""
        velocity = self.fit.velocity(potential) if self.plan.method == "paper_proven" else None
        rate = comparison.rate * self._undamping[1:, None]
        return self.correction.initial_velocities(rate, velocity)
