"""What one rung of the finish hands to the next."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.finish.misfit import Fit, Misfit
from carleman_engine.finish.posterior import Posterior
from carleman_engine.finish.spectrum import Spectrum

FINEST = 0.7
# A scaled potential this small hardly moves the wave.
NEGLIGIBLE = 1e-2

Report = Callable[[Array, float], None]
"""Takes the coefficients and the relative misfit of each iterate."""


@dataclass(frozen=True)
class Estimate:
    misfit: Misfit
    coefficients: Array
    fit: Fit
    variance: Array
    """Of each datum: noise, the solver's error, and what no mode explains."""
    spectrum: Spectrum
    posterior: Posterior
    solver_shift: Array
    """How far the forward solver's error would move the coefficients."""
    converged: bool

    @property
    def finest_share(self) -> float:
        """The share of the potential that lies in the finest modes of this rung."""
        finest = self.coefficients[self.misfit.modes.reach > FINEST]
        return float(np.linalg.norm(finest) / (np.linalg.norm(self.coefficients) + NEGLIGIBLE))

    def chi_square(self, fit: Fit) -> float:
        return float((fit.residual**2 / self.variance).sum())
