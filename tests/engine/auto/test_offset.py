import numpy as np
import pytest

from benchmarks.problems import random_smooth_potential, unit_problem
from carleman_engine import Measurement, simulate
from carleman_engine.diagnostics.offset import offset_warning
from carleman_engine.experiments.experiment import Experiment
from tests.engine.auto.runs import record, solve


def warning_for(made, offset=0.0, kept=slice(None)):
    measurement = Measurement(made.t[kept], made.flux[kept] + offset, made.sensors)
    return offset_warning(Experiment.prepare(unit_problem(made.sensors.shape[1]), measurement))


def test_with_no_calibration_the_result_warns_of_an_offset_that_it_has_fitted():
    made = record("sin(2*pi*x)")
    offset = Measurement(made.t, made.flux + 0.03, made.sensors)
    result = solve(offset, settings={"cells": 100}, calibration="none")
    (notice,) = (notice for notice in result.warnings if notice.code == "poor_fit")
    assert "x = 1 differs by 0.03 " in notice.message


@pytest.mark.parametrize(
    ("potential", "dimension", "noise"), [("sin(pi*x)", 1, 0.01), ("1+x*y-2*y", 2, 0)]
)
def test_an_offset_is_found(potential, dimension, noise):
    assert warning_for(record(potential, dimension, noise=noise), -0.05)


@pytest.mark.parametrize("noise", [0, 0.001, 0.05])
@pytest.mark.parametrize(
    "potential", ["300", "-20", "5*(x>0.97)", "5*(x>0.9)", "10*sin(60*x)", "30*exp(40*(x-1))"]
)
def test_a_flux_that_starts_steeply_has_no_offset(potential, noise):
    for kept in (slice(None), slice(None, None, 25), slice(15, None)):
        assert warning_for(record(potential, noise=noise), kept=kept) is None


def test_noise_is_not_an_offset():
    random = np.random.default_rng(0)
    for seed in range(60):
        potential, noise = random_smooth_potential(random, 1), random.uniform(0, 0.2)
        made = simulate(unit_problem(1), potential, 1.3, noise=noise, seed=seed, cells=300)
        assert warning_for(made) is None
