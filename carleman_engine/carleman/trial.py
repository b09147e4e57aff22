"""One iterate of the Carleman iteration, with what is known about it."""

import math
from dataclasses import dataclass

from carleman_engine.carleman.flux_fit import FluxDifference
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.numerics.arrays import Array
from carleman_engine.result import StopReason


@dataclass(frozen=True)
class Trial:
    potential: Array
    comparisons: tuple[FluxDifference, ...]
    """One for each release."""
    step: float = 0.0
    """The sum of squares of its change from the iterate before."""

    @property
    def misfit(self) -> float:
        misfits = [comparison.misfit for comparison in self.comparisons]
        return math.hypot(*misfits) / math.sqrt(len(misfits))

    @property
    def over_noise(self) -> float:
        return max(comparison.over_noise for comparison in self.comparisons)

    def tolerance_met(self, plan: CarlemanPlan, first_step: float) -> StopReason | None:
        """The paper's two criteria, both on squared norms."""
        if self.misfit * self.misfit <= plan.misfit_tolerance:
            return "misfit_tolerance"
        return "step_tolerance" if self.step <= plan.step_tolerance * first_step else None
