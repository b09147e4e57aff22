"""The default method, for any physics.

    plan → starts → refine → choose the prior → compare → band → judge → result

The plan is a `Physics`, which knows the forward model and its levels. Each stage takes a `State`
and gives the next. A state is arrays and JSON, so a run can stop after any stage, and go on in
another process. A cheap physics may find that it cannot explain a record, and hand the run over.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from carleman_engine.pipeline.finish import choose_prior, compare, find_band
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.judge import judge
from carleman_engine.pipeline.physics import Physics, Stage
from carleman_engine.pipeline.result import make_result
from carleman_engine.pipeline.search import refine, require_solution
from carleman_engine.pipeline.state import State
from carleman_engine.result import Result


def stages(physics: Physics[Any]) -> list[Stage]:
    return [
        # Each needs no guess, and is kept if the least squares that follow it fit best.
        *physics.starts,
        require_solution,
        # Finer levels, for as long as the records show finer detail.
        *(partial(refine, level) for level in physics.levels[1:]),
        # The prior that the data prefer: smooth, or with edges.
        *physics.prior_searches,
        choose_prior,
        *physics.safeguards,
        # What the fields leave of each record widens the band, and decides the warnings.
        compare,
        find_band,
        judge,
    ]


def states(fitter: Fitter[Any], state: State) -> Iterator[State]:
    """The state after each stage that had work to do. `State()` is the one before the first."""
    fitter.reporter.resume(state.trail)
    fitter.follow(state.handover)
    while state.stages_done < len(listed := stages(fitter.physics)):
        following, done = listed[state.stages_done](fitter, state), state.stages_done + 1
        if following and following.handover is not state.handover:
            fitter.follow(following.handover)
            done = 0
        state = replace(following or state, stages_done=done, trail=fitter.reporter.trail)
        if following:
            yield state


def run(fitter: Fitter[Any], state: State | None = None) -> Result:
    """To the end, from the start or from a state of the same problem and measurements."""
    state = state or State()
    for state in states(fitter, state):  # noqa: B007, B020
        pass
    return make_result(fitter.physics, state)
