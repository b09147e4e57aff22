"""Warnings on how an iteration ended."""

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.problem.document import Problem
from carleman_engine.problem.wording import as_words
from carleman_engine.result import StopReason


def bound_reached(
    problem: Problem, potential: Array, bound: float | None, unit: float
) -> Notice | None:
    """For the potential at the resolved nodes. It and the bound are in multiples of `unit`."""
    if not bound or not (touching := np.abs(potential) >= bound * (1 - 1e-9)).any():
        return None
    remedy = "or leave it out" if problem.potential_bound else "and check wave_speed and the units"
    return Notice(
        "bound_reached",
        f"The potential is cut off at the bound {bound * unit:.4g} on {touching.sum()} of "
        f"{touching.size} nodes. Raise `potential_bound`, {remedy}.",
    )


def range_reached(problem: Problem, is_cut_off: Mask) -> Notice | None:
    if not is_cut_off.any():
        return None
    key = "range" if problem.range else "potential_bound"
    return Notice(
        "bound_reached",
        f"The record calls for a {as_words(problem.unknown)} outside `{key}` on "
        f"{is_cut_off.sum()} of {is_cut_off.size} nodes, where it is cut off. Widen `{key}`, or "
        "leave it out.",
    )


def not_converged(reason: StopReason) -> Notice | None:
    """For the paper's iteration."""
    causes = {
        "max_iterations": "The iteration was still moving when it had to stop. Raise "
        "`max_iterations`, or compare the last iterates to see how far they can be trusted.",
        "diverged": "The iteration diverged. Leave the settings to their defaults, and check "
        "wave_speed, the known fields and the units.",
    }
    message = causes.get(reason)
    return Notice("not_converged", message) if message else None


def still_moving() -> Notice:
    """For least squares, whose steps no setting limits."""
    return Notice(
        "not_converged",
        "The fit was still moving when it had to stop, so the band may be too narrow. Compare the "
        "last iterates, check wave_speed and the units, and give a reference that is nearer, or a "
        "`range`.",
    )
