"""From the last rung's estimate to one potential with its variance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from carleman_engine.arrays import Array
from carleman_engine.finish import averaging, band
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

    coefficients, fit, factor = estimate.coefficients, estimate.fit, None
    if grid.dimension == 1 and modes.count <= averaging.MOST_MODES:
        mean, spread = averaging.average_over_priors(estimate.posterior.likelihood)
        mean_fit = misfit.of(mean)
        # The average is a linear step, which a strongly nonlinear problem may not bear out.
        if estimate.chi_square(mean_fit) < estimate.chi_square(fit) + 2 * freedom + 10:
            coefficients, fit, factor = mean, mean_fit, spread
            prior["kind"] = "matern_average"
    variance = band.pointwise_variance(estimate, displacement, factor)
    return Conclusion(modes.on_grid(coefficients, grid), variance, fit, prior)
