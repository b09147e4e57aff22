"""From the last rung's estimate to one potential with its variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from carleman_engine.arrays import Array
from carleman_engine.finish import band
from carleman_engine.finish.averaging import average_over_priors
from carleman_engine.finish.estimate import Estimate
from carleman_engine.finish.jumps import sharpen
from carleman_engine.finish.misfit import Fit
from carleman_engine.scaling import Scaling


@dataclass(frozen=True)
class Conclusion:
    potential: Array
    variance: Array
    fit: Fit
    prior: dict[str, Any]
    """A description for the result, in the user's units."""


def conclude(
    estimate: Estimate, displacement: Array, scaling: Scaling, tick: Callable[[], None]
) -> Conclusion:
    misfit, spectrum = estimate.misfit, estimate.spectrum
    modes, grid = misfit.modes, misfit.rung.grid
    freedom = float(estimate.posterior.determined.sum())
    prior = {
        "kind": "matern",
        "smoothness": spectrum.smoothness,
        "length": spectrum.length * scaling.length,
        "deviation": float(estimate.posterior.prior[1:].sum() ** 0.5 * scaling.potential),
        "modes": modes.count,
        "degrees_of_freedom": freedom,
    }
    if sharpened := sharpen(estimate, tick):
        prior |= {"kind": "total_variation", "strength": sharpened.strength / scaling.potential}
        variance = band.pointwise_variance(estimate, displacement)
        return Conclusion(sharpened.potential, variance, sharpened.fit, prior)

    if average := average_over_priors(estimate, tick):
        fit = misfit.of(average.coefficients)
        # The average is a linear step, which a strongly nonlinear problem may not bear out.
        if estimate.chi_square(fit) < estimate.chi_square(estimate.fit) + 2 * freedom + 10:
            prior |= {
                "kind": "matern_average",
                "smoothness": average.smoothness,
                "length": average.length * scaling.length,
                "deviation": average.deviation * scaling.potential,
            }
            variance = band.pointwise_variance(estimate, displacement, average)
            return Conclusion(modes.on_grid(average.coefficients, grid), variance, fit, prior)
    variance = band.pointwise_variance(estimate, displacement)
    return Conclusion(modes.on_grid(estimate.coefficients, grid), variance, estimate.fit, prior)
