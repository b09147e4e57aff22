"""Choose a method's plan, and refuse one that this machine or its limits cannot hold."""

import bisect
from collections.abc import Callable

from carleman_engine.carleman.plan import CarlemanPlan, plan_paper
from carleman_engine.errors import InputError
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.limits import Limits
from carleman_engine.methods.box.plan import AutoPlan, plan_auto
from carleman_engine.numerics.grid import FEWEST_CELLS
from carleman_engine.runtime import machine

Plan = AutoPlan | CarlemanPlan
Planner = Callable[[Experiment], Plan]

PLANNERS: dict[str, Planner] = {"auto": plan_auto, "paper": plan_paper, "paper_proven": plan_paper}
# The interpreter with NumPy, SciPy and Numba loaded.
BASELINE_BYTES = 230 * 2**20
# The record, its noise, its fits and their residuals, with their copies.
BYTES_PER_SAMPLE = 200
# In crossings of the box, by its number of axes.
LONGEST_RECORD = {1: 10_000, 2: 500, 3: 100}


def make_plan(experiment: Experiment, limits: Limits) -> Plan:
    _check_duration(experiment)
    planner = PLANNERS[experiment.settings.method]
    plan = planner(experiment)
    if cause := _excess(experiment, plan, limits):
        remedy = _smaller_grid(experiment, planner, plan.grid.cells, limits)
        raise InputError.at("/problem/settings/cells", f"{cause} {remedy}")
    return plan


def peak_memory(experiment: Experiment, plan: Plan) -> int:
    return BASELINE_BYTES + BYTES_PER_SAMPLE * experiment.record.flux.size + plan.memory_bytes


def _check_duration(experiment: Experiment) -> None:
    longest = LONGEST_RECORD[experiment.model.dimension]
    if not 1e-3 <= experiment.duration <= longest:
        raise InputError.at(
            "/measurement/t",
            f"In this record the wave crosses the domain {experiment.duration:.3g} times, where "
            f"one to three are needed. Check that wave_speed, domain and the time column share "
            "their units (`time_scale` converts the column)."
            + (
                f" If they do, cut the record at t = {10 * experiment.scaling.time:.3g}."
                if experiment.duration > longest
                else ""
            ),
        )


def _excess(experiment: Experiment, plan: Plan, limits: Limits) -> str | None:
    cells = " × ".join(map(str, plan.grid.cells))
    if plan.grid.size > limits.grid_nodes:
        return f"A grid of {cells} cells has more than the limit of {limits.grid_nodes:,} nodes."
    needed, room = peak_memory(experiment, plan), limits.memory_bytes or machine.memory_bytes()
    if needed > room:
        return (
            f"A grid of {cells} cells needs about {needed / 1e9:.3g} GB of memory, "
            f"and {room / 1e9:.3g} GB are allowed."
        )
    return None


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
