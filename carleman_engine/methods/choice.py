"""Which method and which physics serve a problem."""

from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Any

from carleman_engine.formats.measurement import Measurements
from carleman_engine.limits import Limits
from carleman_engine.methods.paper import PaperMethod
from carleman_engine.pipeline.physics import Physics
from carleman_engine.pipeline.runs import Run, pair_up
from carleman_engine.problem.document import Problem

PHYSICS = [
    "carleman_engine.physics.grid.physics:GridPhysics",
    "carleman_engine.physics.sections.physics:SectionsPhysics",
    "carleman_engine.physics.line.physics:LinePhysics",
    "carleman_engine.physics.scattering.physics:ScatteringPhysics",
]
"""The first that takes a problem serves it. Each is imported only when its turn comes."""


def make_plan(
    problem: Problem, measurements: Measurements, limits: Limits
) -> PaperMethod | Physics[Any]:
    """`measurements` has one for each experiment. Raises InputError."""
    runs = pair_up(problem, measurements)
    if problem.settings.method != "auto":
        return PaperMethod.of(runs).within(limits)
    physics = next(offers := _offers(runs))
    if physics.may_hand_over:
        physics.successor = next(offers).within(limits)
    return physics.within(limits)


def _offers(runs: list[Run]) -> Iterator[Physics[Any]]:
    for name in PHYSICS:
        if physics := resolve_name(name).of(runs):
            yield physics
