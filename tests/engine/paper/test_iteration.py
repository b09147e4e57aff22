"""Stop criteria, the bound, the callback, and the pieces of one iteration."""

import numpy as np
import pytest

from benchmarks.paper.setting import ARCH, SINE, STEP, box_problem, record, solve
from carleman_engine import Measurement, Stopped, reconstruct
from carleman_engine.carleman.smoothing import choose_width, smooth
from carleman_engine.carleman.system.factor_cache import FROZEN_FACTORS
from carleman_engine.carleman.update import interpolate_gaps
from tests.engine.paper.boxes import driven

QUICK = {"cells": 50, "solver": "cholesky"}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_step_criterion_stops_at_the_first_small_step(tolerance):
    run = solve(SINE, QUICK | {"step_tolerance": tolerance})
    steps = np.sum(np.diff([each.potential for each in run.iterates], axis=0) ** 2, axis=1)
    assert run.result.stop_reason == "step_tolerance"
    assert steps[-1] <= tolerance * steps[0] < steps[:-1].min()


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5])
def test_misfit_criterion_stops_at_the_first_good_fit(tolerance):
    run = solve(SINE, QUICK | {"misfit_tolerance": tolerance, "step_tolerance": 0})
    squares = np.square([each.misfit for each in run.iterates])
    assert run.result.stop_reason == "misfit_tolerance"
    assert squares[-1] <= tolerance < squares[:-1].min()


def test_running_out_of_iterations_is_reported():
    run = solve(SINE, QUICK | {"max_iterations": 2})
    assert (run.result.stop_reason, run.result.iterations) == ("max_iterations", 2)
    assert "not_converged" in run.warnings


def test_stalled_iteration_returns_its_best_fit():
    run = solve(STEP, {"solver": "cholesky"})
    best = min(run.iterates, key=lambda each: each.misfit)
    assert run.result.stop_reason == "stalled"
    assert np.array_equal(run.result.potential, best.potential)


def test_missing_bound_is_raised_until_the_potential_fits():
    run = solve("25*sin(pi*x)", {"solver": "cholesky"}, potential_bound=None)
    assert run.result.details["potential_bound"] >= 25
    assert run.error < 0.01 and not run.warnings


@pytest.mark.parametrize("solver", ["lu", "cg"])
def test_every_stage_reaches_the_callback_before_its_iterate(solver):
    news = []
    reconstruct(*driven(1, cells=30, s=25, solver=solver, max_iterations=2), news.append)
    news = [each for each in news if each.stage or each.iterate]
    assert [each.stage for each in news] == [None, *2 * [1, 2, 3, 4, 5, None]]
    assert np.array_equal([each.stage_potential for each in news[1:6]], news[6].iterate.stages)


def test_without_the_decomposition_there_are_no_stages():
    assert solve(SINE, QUICK | {"progressive": False}).iterates[1].stages == ()


def test_callback_can_stop_between_stages():
    def stop(progress):
        if progress.stage == 2:
            raise Stopped

    with pytest.raises(Stopped):
        reconstruct(*driven(1, **QUICK), stop)


def test_next_job_reuses_the_factor():
    settings = {"cells": 23, "solver": "cholesky", "max_iterations": 1}
    solve(SINE, settings)
    kept = next(reversed(FROZEN_FACTORS._factors.values()))
    solve(ARCH, settings)
    assert next(reversed(FROZEN_FACTORS._factors.values())) is kept


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_reported_settings_repeat_the_run(noise):
    first = solve(ARCH, QUICK, noise=noise).result
    again = solve(ARCH, first.settings, noise=noise).result
    assert again.potential == pytest.approx(first.potential, abs=1e-9)


def test_smoothing_is_in_the_records_time_unit():
    noisy, settings = record(ARCH, noise=0.05), QUICK | {"method": "paper"}
    slow = reconstruct(box_problem(1).with_settings(**settings, smoothing=0.04), noisy)
    fast = reconstruct(
        box_problem(1, wave_speed=10, potential_bound=300).with_settings(
            **settings, smoothing=0.004
        ),
        Measurement(noisy.t / 10, noisy.flux),
    )
    assert fast.potential / 100 == pytest.approx(slow.potential, abs=1e-6)


@pytest.mark.parametrize("width", [0.5, 5, 500])
def test_smoothing_keeps_a_line_through_the_origin(width):
    line = np.outer(np.arange(60.0), [1, -2])
    assert smooth(line, width) == pytest.approx(line, abs=1e-9)


def test_smoothing_is_a_centred_gaussian():
    offsets = np.arange(-50, 51)
    kernel = smooth((offsets == 0)[:, None] * 1.0, 4)[:, 0]
    assert [kernel @ offsets**k for k in range(3)] == pytest.approx([1, 0, 16], abs=0.02)


def test_chosen_width_grows_with_the_noise():
    wave = np.sin(6 * np.linspace(0, 1, 1001))[:, None]
    noise = np.random.default_rng(0).normal(size=wave.shape)
    none, low, high = (
        choose_width(wave + level * noise, np.full(wave.shape, level), 1e-3, 1e-3)
        for level in (1e-9, 1e-2, 1e-1)
    )
    assert none == 0 < low < high


@pytest.mark.parametrize("shape", [(9,), (9, 7), (9, 7, 6)])
def test_gaps_are_filled_linearly(shape):
    plane = sum(k * index for k, index in enumerate(np.indices(shape), 1)) + 1.0
    is_gap = np.zeros(shape, dtype=bool)
    is_gap[3:6] = True
    assert interpolate_gaps(np.where(is_gap, 0, plane), is_gap) == pytest.approx(plane)


def test_gap_at_an_end_takes_the_nearest_value():
    values = np.array([0.0, 0.0, 3.0, 4.0])
    assert interpolate_gaps(values, values == 0).tolist() == [3, 3, 3, 4]
