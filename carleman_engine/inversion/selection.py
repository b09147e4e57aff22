"""The last choice of a prior for the modes: one spectrum, an average, or total variation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from carleman_engine.inversion.averaging import Average, average_over_priors
from carleman_engine.inversion.interfaces import Forward, Tick
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.sharpening import sharpen
from carleman_engine.inversion.spectrum import ModalEstimate
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid

# Two priors may differ in χ² by twice their degrees of freedom, and this much if those are few.
SLACK = 10
# Where the data determine this share of the modes, priors differ only at the boundary. Averaging
# still halves the error there, which is worth its time up to so many modes.
DETERMINED, CHEAP_MODES = 0.9, 200


@dataclass(frozen=True)
class Selection:
    field: Array
    """At the nodes."""
    fit: Fit
    description: dict[str, Any]
    average: Average | None = None


def select_prior(
    objective: Objective[Forward],
    estimate: ModalEstimate,
    grid: Grid,
    fit_of_field: Callable[[Array], Fit],
    tick: Tick,
    *,
    may_average: bool,
) -> Selection:
    modes, spectrum = estimate.prior.modes, estimate.prior.spectrum
    freedom = estimate.posterior.freedom
    description = {
        "kind": "matern",
        "smoothness": spectrum.smoothness,
        "length": spectrum.length,
        "deviation": float(estimate.posterior.prior[1:].sum() ** 0.5),
        "modes": modes.count,
        "degrees_of_freedom": freedom,
    }
    if sharpened := sharpen(estimate, grid, fit_of_field, tick):
        description |= {"kind": "total_variation", "strength": sharpened.strength}
        return Selection(sharpened.field, sharpened.fit, description)

    may_average &= modes.count <= CHEAP_MODES or freedom < DETERMINED * modes.count
    if may_average and (average := average_over_priors(estimate, grid, tick)):
        fit = objective.fit(average.coefficients, estimate.fit.values)
        # The average is a linear step, which a strongly nonlinear problem may not bear out.
        if estimate.chi_square_of(fit) < estimate.chi_square + 2 * freedom + SLACK:
            description |= {
                "kind": "matern_average",
                "smoothness": average.smoothness,
                "length": average.length,
                "deviation": average.deviation,
            }
            return Selection(modes.on_grid(average.coefficients, grid), fit, description, average)
    return Selection(modes.on_grid(estimate.model, grid), estimate.fit, description)
