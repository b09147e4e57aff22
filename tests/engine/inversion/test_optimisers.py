"""Each optimiser with each prior and each misfit, on a linear problem."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.forward import Forward, Prediction
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.joined import JoinedPrior
from carleman_engine.inversion.lbfgs import LBFGS
from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.misfit import with_misfit
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.modes import Modes
from carleman_engine.inversion.objective import Dataset, Objective
from carleman_engine.inversion.profile_prior import ProfilePrior
from carleman_engine.inversion.reduced import Bounds
from carleman_engine.inversion.spectrum import SpectralPrior, first_spectrum

SIZE, ROWS, NOISE = 20, 400, 0.01
TRUTH = 1 / (1 + np.arange(SIZE) / 3) ** 2


def spectral(size):
    return SpectralPrior(Modes((1.0,), (size - 1,)), first_spectrum(np.zeros(size)))


PRIORS = {
    "spectrum": spectral(SIZE),
    "two spectra": JoinedPrior((spectral(12), spectral(SIZE - 12))),
    "profile": ProfilePrior(SIZE, 0.5, 3.0, Bounds(np.full(SIZE, -np.inf), np.full(SIZE, np.inf))),
}


@dataclass
class Linear(Forward):
    rows: np.ndarray

    def predict(self, model, values):
        data = model @ self.rows
        return Prediction(data, 0 * data, data, 0 * data, 1.0)

    def jacobian(self, model, values):
        return self.rows


def without_phase(predicted, observed):
    """The sign of each datum plays no part."""
    return np.abs(predicted) - np.abs(observed), sparse.diags_array(
        np.where(predicted < 0, -1, 1.0)
    )


def dataset(flipped):
    random = np.random.default_rng(0)
    rows = random.normal(size=(SIZE, ROWS))
    data = (TRUTH @ rows + NOISE * random.normal(size=ROWS)) * np.where(
        np.arange(ROWS) < flipped, -1, 1
    )
    errors = ModelErrors(np.full((ROWS, 1), NOISE**2), 1.0, 0.0)
    return Dataset(Linear(rows), data, errors, np.zeros(ROWS))


def error(optimiser, prior, dataset):
    start = Start(np.linspace(0.5, 0, SIZE) ** 2, PRIORS[prior])
    estimate = optimiser.minimise(Objective([dataset]), start, lambda *_: None)
    return np.abs(estimate.model - TRUTH).max()


@pytest.mark.parametrize("optimiser", [GaussNewton(), LBFGS()], ids=["Gauss-Newton", "L-BFGS"])
@pytest.mark.parametrize("prior", PRIORS)
class TestEachOptimiser:
    def test_takes_any_prior(self, optimiser, prior):
        assert error(optimiser, prior, dataset(flipped=0)) < 3e-3

    def test_takes_any_misfit(self, optimiser, prior):
        assert error(optimiser, prior, dataset(flipped=100)) > 0.03
        assert error(optimiser, prior, with_misfit(dataset(flipped=100), without_phase)) < 0.01


def test_the_marginal_of_one_field_gives_its_part_of_the_joint_posterior():
    random, prior = np.random.default_rng(1), PRIORS["two spectra"]
    rows, point, gradient = random.normal(size=(SIZE, 15)), *random.normal(size=(2, SIZE))
    likelihood = Likelihood(
        point, gradient, np.arange(SIZE), rows @ rows.T, np.sum(rows**2, axis=1)
    )
    joint = prior.posterior(likelihood)
    for number, part in enumerate([slice(12), slice(12, None)]):
        alone = prior.members[number].posterior(prior.marginal(likelihood, number))
        assert alone.mean == pytest.approx(joint.mean[part])
        assert alone.variance == pytest.approx(joint.variance[part])
