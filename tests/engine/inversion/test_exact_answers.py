"""The inversion's parts, on problems that are small enough for dense formulas."""

import itertools

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from carleman_engine.inversion.likelihood import Likelihood
from carleman_engine.inversion.posterior import DiagonalPosterior
from carleman_engine.inversion.reduced import Bounds, DensePosterior, ReducedLikelihood
from carleman_engine.inversion.stepwise import Stepwise
from carleman_engine.inversion.terms.basis import MOST_DENSE, TermBasis, TermColumns
from carleman_engine.inversion.terms.evidence import Blocks, GridErrors, weigh_terms
from carleman_engine.inversion.terms.term import ChannelTerm, Term
from carleman_engine.inversion.terms.weights import Weights
from carleman_engine.inversion.total_variation import EDGE_SHARE, minimise_variation

UNKNOWNS = 7


def linear_problem(rows):
    """data = matrix · x + white noise, linearised about a point that is not the answer."""
    random = np.random.default_rng(rows)
    matrix, data = random.normal(size=(rows, UNKNOWNS)), random.normal(size=rows)
    point, block = random.normal(size=UNKNOWNS), matrix.T @ matrix
    gradient = matrix.T @ (matrix @ point - data)
    return matrix, data, Likelihood(point, gradient, np.arange(UNKNOWNS), block, np.diag(block))


def textbook(matrix, data, prior):
    """The mean, the covariance and −2 log of the marginal likelihood."""
    covariance = np.linalg.inv(matrix.T @ matrix + np.linalg.inv(prior))
    marginal = matrix @ prior @ matrix.T + np.eye(len(data))
    deviance = data @ np.linalg.solve(marginal, data) + np.linalg.slogdet(marginal)[1]
    return covariance @ matrix.T @ data, covariance, deviance


def diagonal(likelihood, scale):
    prior = scale * 0.5 ** np.arange(UNKNOWNS)
    return np.diag(prior), DiagonalPosterior(likelihood, prior)


def dense(likelihood, scale, bounds=None):
    prior = scale * 0.6 ** np.abs(np.subtract.outer(*[np.arange(UNKNOWNS)] * 2))
    return prior, DensePosterior(ReducedLikelihood.of(likelihood, np.ones(UNKNOWNS)), prior, bounds)


@pytest.mark.parametrize("rows", [4, 20])
@pytest.mark.parametrize("kind", [diagonal, dense])
def test_a_posterior_is_the_textbook_one(kind, rows):
    matrix, data, likelihood = linear_problem(rows)
    offsets = []
    for scale in (0.3, 5):
        prior, posterior = kind(likelihood, scale)
        mean, covariance, deviance = textbook(matrix, data, prior)
        assert likelihood.point + posterior.step == pytest.approx(mean, abs=1e-7)
        assert posterior.variance == pytest.approx(np.diag(covariance))
        assert posterior.covariance_times(np.eye(UNKNOWNS)) == pytest.approx(covariance, abs=1e-7)
        assert posterior.freedom == pytest.approx(np.trace(matrix @ covariance @ matrix.T))
        offsets.append(posterior.deviance - deviance)
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-6)


def test_a_bound_gives_the_constrained_minimum():
    matrix, data, likelihood = linear_problem(20)
    bounds = Bounds(np.full(UNKNOWNS, -0.1), np.full(UNKNOWNS, 0.1))
    prior, posterior = dense(likelihood, 5, bounds)
    stacked = np.vstack([matrix, np.linalg.cholesky(np.linalg.inv(prior)).T])
    exact = lsq_linear(stacked, np.pad(data, (0, UNKNOWNS)), bounds, method="bvls").x
    assert np.abs(posterior.unbounded_mean).max() > 0.15
    assert posterior.mean == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("channels", [3, MOST_DENSE])
def test_terms_are_integrated_out_exactly(channels):
    random, rows = np.random.default_rng(0), 3
    shared, own = Term("shared", None, 1, 1), Term("own", 0, 1, 1)
    columns = ChannelTerm(own, random.normal(size=(rows, channels, 2)))
    basis = TermBasis(
        [TermColumns((shared,), random.normal(size=(1, rows * channels)), (columns,))]
    )
    variance, residual = random.uniform(0.5, 2, (2, rows * channels))
    scales = basis.spread({shared: 0.7, own: 2.0}.get)
    shapes = np.array([basis.combined(unit) for unit in np.diag(scales)])
    expected = np.linalg.solve(np.diag(variance) + shapes.T @ shapes, residual)
    weights = Weights.of(variance, basis, scales)
    assert weights.times(residual) == pytest.approx(expected, abs=1e-8)
    assert weights.chi_square(residual) == pytest.approx(residual @ expected)


def test_the_evidence_keeps_a_term_that_shows_and_drops_one_that_is_ruled_out():
    terms = [Term(name, None, 0.01, 1.0) for name in ("shown", "ruled out", "unseen")]
    curvature, truth = np.array([1e6, 1e8, 1e-2]), np.array([0.2, 0, 0.5])
    pull, reach = -curvature * truth, np.full(3, 1e6)
    blocks = Blocks(
        np.diag(curvature)[np.newaxis], pull[np.newaxis], np.arange(3), reach, 0, GridErrors()
    )
    shown, ruled_out, unseen = weigh_terms(terms, blocks, np.zeros(3), np.zeros(3)).values()
    assert shown.presence > 0.999
    assert shown.mean.item() == pytest.approx(0.2, rel=1e-3)
    assert ruled_out.presence < 0.02
    assert 0.2 < unseen.presence < 0.5
    assert unseen.deviation.item() > 0.1


def test_the_stepwise_search_finds_the_best_of_all_subsets():
    random = np.random.default_rng(1)
    columns, costs = 3 * random.normal(size=(30, 8)), np.full(8, 4.0)
    data = columns[:, [1, 4, 6]] @ [1, -0.7, 0.5] + random.normal(size=30)

    def deviance(chosen):
        return textbook(columns * chosen, data, np.eye(8))[2] + costs @ chosen

    best = min(map(np.array, itertools.product([0, 1], repeat=8)), key=deviance)
    search = Stepwise(columns, data, costs)
    search.improve(8)
    assert search.is_chosen.tolist() == best.astype(bool).tolist()
    assert search.deviance == pytest.approx(deviance(best))


@pytest.mark.parametrize("shape", [(40,), (40, 6)])
def test_total_variation_keeps_a_step_and_lowers_it_by_the_known_amount(shape):
    """Each plateau of n nodes moves inwards by the edge's strength over n."""
    is_high, strength = np.indices(shape)[0] >= 15, 1.5
    target = is_high[..., np.newaxis].astype(float)

    def proximal(near, stiffness):
        return (target + stiffness * near) / (1 + stiffness)

    found = minimise_variation(proximal, target[..., 0], np.array([strength]), 1.0, lambda: None)
    at_edge = strength / (1 + 1 / EDGE_SHARE)
    exact = np.where(is_high, 1 - at_edge / 25, at_edge / 15)
    assert found[..., 0] == pytest.approx(exact, abs=2e-4)
