"""Choose a method's plan, and refuse one that this machine or its limits cannot hold."""

import bisect
from collections.abc import Callable

from carleman_engine.carleman.plan import CarlemanPlan, plan_paper
from carleman_engine.errors import InputError
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.limits import Limits
from carleman_engine.methods.box.auto_plan import AutoPlan, plan_auto
from carleman_engine.methods.costs import BASELINE_BYTES, check_duration, excess
from carleman_engine.numerics.grid import FEWEST_CELLS

Plan = AutoPlan | CarlemanPlan
Planner = Callable[[Experiment], Plan]

PLANNERS: dict[str, Planner] = {"auto": plan_auto, "paper": plan_paper, "paper_proven": plan_paper}
# The record, its noise, its fits and their residuals, with their copies.
BYTES_PER_SAMPLE = 200


def make_plan(experiment: Experiment, limits: Limits) -> Plan:
    check_duration(experiment)
    planner = PLANNERS[experiment.settings.method]
    plan = planner(experiment)
    if cause := _excess(experiment, plan, limits):
        remedy = _smaller_grid(experiment, planner, plan.grid.cells, limits)
        raise InputError.at("/problem/settings/cells", f"{cause} {remedy}")
    return plan


def peak_memory(experiment: Experiment, plan: Plan) -> int:
    return BASELINE_BYTES + BYTES_PER_SAMPLE * experiment.record.flux.size + plan.memory_bytes


def _excess(experiment: Experiment, plan: Plan, limits: Limits) -> str | None:
    return excess(plan.grid, peak_memory(experiment, plan), limits)


def _smaller_grid(
    experiment: Experiment, planner: Planner, cells: tuple[int, ...], limits: Limits
) -> str:
    def shrunk(longest: int) -> list[int]:
        return [max(FEWEST_CELLS, count * longest // max(cells)) for count in cells]

    def is_too_large(longest: int) -> bool:
        try:
            return bool(
                _excess(
                    experiment, planner(experiment.with_settings(cells=shrunk(longest))), limits
                )
            )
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
    is_direct = experiment.settings.solver in ("lu", "cholesky")
    return remedy + (" solver=cg needs far less memory." if is_direct else "")
