"""The prior for edges and the low-rank posterior against dense matrices."""

import numpy as np
import pytest

from carleman_engine.inversion.cosines import Cosines
from carleman_engine.inversion.edges import EdgePrior
from carleman_engine.inversion.low_rank import LowRankPosterior, ModalPrior, Quadratic, Seen
from carleman_engine.numerics.grid import Grid


@pytest.mark.parametrize("cells", [(6, 4), (3, 4, 3)])
def test_the_posterior_of_a_sharp_and_a_smooth_field_is_the_dense_one(cells):
    random, grid = np.random.default_rng(0), Grid((1.0,) * len(cells), cells)
    modes, nodes = Cosines(grid.sides, (3,) * len(cells)), np.eye(grid.size)
    sharp = EdgePrior(random.uniform(0.1, 9, grid.shape), 2.0)
    smooth = ModalPrior(modes, grid, random.uniform(0.1, 1, modes.count))
    shapes = modes.shapes(grid, slice(None))
    precision = [[(sharp.penalty(a + b) - sharp.penalty(a - b)) / 4 for a in nodes] for b in nodes]
    prior = np.zeros((2 * grid.size,) * 2)
    prior[: grid.size, : grid.size] = np.linalg.inv(precision)
    prior[grid.size :, grid.size :] = shapes.T * smooth.variances @ shapes

    rows, data = 9 * random.normal(size=(12, 2 * modes.count)), random.normal(size=12)
    jacobian, point = (
        rows @ np.kron(np.eye(2), shapes) / grid.size,
        random.normal(size=2 * grid.size),
    )
    quadratic = Quadratic(point.reshape(2, -1), rows.T @ (jacobian @ point - data), rows.T @ rows)
    posterior = LowRankPosterior(Seen.of(quadratic, modes, grid, np.ones(2)), [sharp, smooth])

    gain = prior @ jacobian.T @ np.linalg.inv(jacobian @ prior @ jacobian.T + np.eye(12))
    assert posterior.mean().ravel() == pytest.approx(gain @ data)
    assert posterior.variance().ravel() == pytest.approx(np.diag(prior - gain @ jacobian @ prior))
    assert posterior.freedoms == pytest.approx(np.diag(gain @ jacobian).reshape(2, -1).sum(axis=1))
