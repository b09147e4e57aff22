"""Refuse a plan on a grid that this machine or its limits cannot hold, and name one that fits."""

import bisect
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from carleman_engine.errors import InputError
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.limits import Limits
from carleman_engine.numerics.grid import FEWEST_CELLS, Grid
from carleman_engine.physics.costs import BASELINE_BYTES, excess

# The record, its noise, its fits and their residuals, with their copies.
BYTES_PER_SAMPLE = 200
# A 1D job that works in less memory than this ends within seconds.
LIGHT_BYTES = 2**28


class Plan(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def memory_bytes(self) -> int:
        """The peak beyond what the interpreter and the records hold."""


PlanT = TypeVar("PlanT", bound=Plan)
Planner = Callable[[Sequence[Experiment]], PlanT]


def make_plan(planner: Planner[PlanT], experiments: Sequence[Experiment], limits: Limits) -> PlanT:
    plan = planner(experiments)
    if cause := _excess(experiments, plan, limits):
        remedy = _smaller_grid(experiments, planner, plan.grid.cells, limits)
        raise InputError.at("/problem/settings/cells", f"{cause} {remedy}")
    return plan


def peak_memory(experiments: Sequence[Experiment], plan: Plan) -> int:
    samples = sum(experiment.record.flux.size for experiment in experiments)
    return BASELINE_BYTES + BYTES_PER_SAMPLE * samples + plan.memory_bytes


def is_heavy(experiments: Sequence[Experiment], plan: Plan) -> bool:
    """Whether the run is likely to take more than a few seconds."""
    first = experiments[0]
    crossings = sum(experiment.duration for experiment in experiments)
    is_long = crossings > 100 or (first.settings.max_iterations or 0) > 200
    return first.model.dimension > 1 or is_long or plan.memory_bytes > LIGHT_BYTES


def _excess(experiments: Sequence[Experiment], plan: Plan, limits: Limits) -> str | None:
    return excess(plan.grid, peak_memory(experiments, plan), limits)


def _smaller_grid(
    experiments: Sequence[Experiment],
    planner: Planner[Plan],
    cells: tuple[int, ...],
    limits: Limits,
) -> str:
    def shrunk(longest: int) -> list[int]:
        return [max(FEWEST_CELLS, count * longest // max(cells)) for count in cells]

    def is_too_large(longest: int) -> bool:
        smaller = [experiment.with_settings(cells=shrunk(longest)) for experiment in experiments]
        try:
            return bool(_excess(experiments, planner(smaller), limits))
        except InputError:  # The other settings need a finer grid than this.
            return False

    sizes = range(FEWEST_CELLS, max(cells))
    fitting = bisect.bisect_left(sizes, True, key=is_too_large)
    if not fitting:
        return "No grid fits: allow more memory, or use fewer samples."
    largest = shrunk(sizes[fitting - 1])
    remedy = (
        f"The largest grid that fits is cells={largest[0] if len(set(largest)) == 1 else largest}."
    )
    is_direct = experiments[0].settings.solver in ("lu", "cholesky")
    return remedy + (" solver=cg needs far less memory." if is_direct else "")
