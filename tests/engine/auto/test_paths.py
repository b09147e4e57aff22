"""The branches of the default method that an ordinary record does not take."""

import numpy as np
import pytest

from benchmarks.problems import judge, unit_problem
from carleman_engine import reconstruct, simulate
from carleman_engine.inversion.lbfgs import LBFGS
from carleman_engine.physics.grid import levels
from tests.engine.auto.runs import codes, error, record, solve

POTENTIAL = "1+sin(5*x)"


def test_a_noisy_record_gets_the_average_over_priors():
    result = solve(record(POTENTIAL, noise=0.05))
    assert result.details["regularisation"]["kind"] == "matern_average"
    assert error(result, POTENTIAL) < 0.03


@pytest.mark.slow
def test_a_jump_gets_total_variation():
    result = solve(record("heaviside(x-0.4)", noise=0.002))
    assert result.details["regularisation"]["kind"] == "total_variation"
    assert np.interp([0.36, 0.44], *result.axes, result.potential) == pytest.approx(
        [0, 1], abs=0.02
    )


def test_what_no_release_has_reached_is_a_weak_signal():
    problem = unit_problem(1, experiments=[{}, {"initial_displacement": "2+x*x"}])
    result = reconstruct(problem, simulate(problem, POTENTIAL, 0.6, noise=0.002, cells=1999))
    assert "weak_signal" in codes(result)
    assert result.resolved[-5]
    assert not result.resolved[5]


@pytest.mark.slow
def test_a_finish_that_fits_worse_than_its_start_is_not_kept():
    result = solve(record(POTENTIAL), wave_speed=1.3, calibration="none")
    assert not result.details["finish_kept"]
    assert result.misfit < result.history[-1]["misfit"]
    assert "poor_fit" in codes(result)


@pytest.mark.slow
def test_adjoint_gradients_reach_what_the_jacobian_reaches(monkeypatch):
    potential, runs = "exp(-((x-0.6)^2+(y-0.45)^2)/0.005)", []
    made = record(potential, 2)
    coarse, explicit = (solve(made, settings={"cells": cells}) for cells in (24, 40))
    minimise = LBFGS.minimise
    monkeypatch.setattr(LBFGS, "minimise", lambda *given: runs.append(1) or minimise(*given))
    monkeypatch.setattr(
        levels.GridLevel, "has_jacobian", lambda level, _: max(level.grid.cells) <= 24
    )
    adjoint = solve(made, settings={"cells": 40})
    assert runs
    assert error(adjoint, potential) < min(
        2 * error(explicit, potential), error(coarse, potential) / 3
    )
    assert judge(adjoint, potential)[0] > 0.8
