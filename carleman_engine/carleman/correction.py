"""Step 2 of the algorithm, for the whole box or for two halves that are then joined."""

from collections.abc import Callable, Iterator

import numpy as np

from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.sensor_map import SensorMap
from carleman_engine.carleman.system.conjugate_gradients import FINE, ROUGH
from carleman_engine.carleman.system.functional import Functional
from carleman_engine.carleman.system.minimiser import Minimiser
from carleman_engine.carleman.system.stages import rise
from carleman_engine.numerics.arrays import Array

# Each half's solution is at its worst near the other's face, so they meet in a narrow strip.
_JOINT_WIDTH = 0.05


class Correction:
    def __init__(self, plan: CarlemanPlan, tick: Callable[[], object]) -> None:
        self._plan, self._tick = plan, tick
        self._sensors = SensorMap(plan.coverage, plan.lattice)
        self._functionals = [
            Functional(plan.lattice, weight, self._sensors.observed, plan.penalty)
            for weight in plan.weights
        ]
        self._shares = _shares(plan)
        self._minimisers: list[Minimiser] = []
        self.cg_iterations: list[int] = []

    def use_potential(self, potential: Array, source: Array | None = None) -> None:
        """Put this potential into the wave operator, until the next call."""
        plan = self._plan
        self._minimisers = []  # The old factors must go before the new ones are made.
        self._minimisers = [
            Minimiser(
                functional,
                potential[plan.lattice.interior] if potential.any() else None,
                plan.solver,
                progressive=plan.progressive,
                source=source,
                accuracy=ROUGH if plan.is_start else FINE,
                tick=self._tick,
            )
            for functional in self._functionals
        ]

    def initial_velocities(self, rate: Array, velocity: Array | None = None) -> Iterator[Array]:
        """∂t z(0) at the interior nodes after each stage, for μ at the sensors."""
        at_nodes = self._sensors.to_nodes(rate)
        halves = [
            minimiser.initial_velocities(at_nodes, velocity) for minimiser in self._minimisers
        ]
        for parts in zip(*halves, strict=False):
            yield np.asarray(
                sum(share * part for share, part in zip(self._shares, parts, strict=True))
            )
        if self._plan.solver == "cg":
            self.cg_iterations.append(sum(each.cg_iterations[-1] for each in self._minimisers))


def _shares(plan: CarlemanPlan) -> list[Array]:
    """The share of each weight's solution at the interior nodes."""
    lattice = plan.lattice
    if len(plan.weights) == 1:
        return [np.ones(lattice.interior_shape)]
    first, second = (np.array(weight.x0) for weight in plan.weights)
    towards = (second - first) / np.linalg.norm(second - first)
    beyond_middle = (lattice.interior_points() - (first + second) / 2) @ towards
    share = rise(0.5 + beyond_middle / _JOINT_WIDTH).reshape(lattice.interior_shape)
    return [share, 1 - share]
