"""What the paper claims in its sections 1, 4 and 5, where it holds.

docs/evidence/paper.md has the rest.
"""

import numpy as np
import pytest

from benchmarks.paper import __main__ as redraw
from benchmarks.paper import weights
from benchmarks.paper.large_s import update_errors
from benchmarks.paper.noisy import noisy_flux
from benchmarks.paper.setting import (
    ARCH,
    BANDED,
    BUMP,
    CFL_BELOW_ONE,
    CFL_ONE,
    CHIRP,
    DISC,
    RAMP,
    SINE,
    SINES,
    STEP,
    exact,
    relative_error,
    solve,
)

ONE, BELOW_ONE = CFL_ONE | BANDED, CFL_BELOW_ONE | BANDED
SIX_ITERATIONS = {"max_iterations": 6, "step_tolerance": 0}


def test_defaults_are_the_papers_table_and_converge_in_a_few_iterations():
    run = solve(SINE)
    table = {"cells": [100], "cfl": 1, "s": 100, "beta": 0.99, "x0": [-0.3], "solver": "lu"}
    assert table.items() <= run.result.settings.items()
    assert (run.result.stop_reason, run.warnings) == ("step_tolerance", set())
    assert run.result.iterations <= 5
    assert run.errors[3] < 5e-3 and run.error < 2e-3
    assert np.all(np.diff(np.log(run.errors)) < -1)


def test_stages_fill_in_the_potential_from_the_sensor_inwards():
    first = solve(SINE, ONE | {"max_iterations": 1}).iterates[1]
    errors = np.abs(np.array(first.stages) - first.potential)
    unsettled = [first.axes[0][error > 0.02].max() for error in errors[:8]]
    assert np.all(np.diff(unsettled) < 0)
    assert unsettled[0] > 0.7 and unsettled[-1] < 0.2
    assert errors[-1].max() == 0


@pytest.mark.parametrize(
    ("settings", "truth", "most"),
    [
        (ONE, RAMP, 5e-3),
        (ONE, STEP, 0.07),
        (BELOW_ONE, SINE, 2e-3),
        (BELOW_ONE, RAMP, 0.03),
        (BELOW_ONE, STEP, 0.13),
    ],
)
def test_potentials_are_recovered_at_both_cfl_numbers(settings, truth, most):
    run = solve(truth, settings)
    assert run.error < most
    is_wrong_at_sensor = abs(run.result.potential - exact(truth, run.result.axes))[-1] > 0.05
    assert run.warnings == ({"boundary_layer"} if is_wrong_at_sensor else set())


def test_chirp_is_recovered_where_the_grid_resolves_it():
    assert relative_error(solve(CHIRP, ONE).result, CHIRP, lambda x: x < 0.8) < 0.01


@pytest.mark.parametrize("change", [{"penalty": False}, {"s": 3}, {"s": 300}], ids=str)
def test_cfl_one_needs_neither_the_penalty_nor_a_small_s(change):
    run = solve(SINE, ONE | change)
    assert run.error < 3e-3
    assert not run.warnings


def test_cfl_below_one_needs_the_penalty():
    damped, bare = (solve(SINE, BELOW_ONE | {"s": 4, "penalty": on}) for on in (True, False))
    assert damped.error < 2e-3 and not damped.warnings
    assert bare.errors[1] > 0.3 and bare.error > 0.2
    assert "grid_too_coarse" in bare.warnings


def test_large_sh_is_unstable_and_a_finer_grid_cures_it():
    coarse, fine = (solve(STEP, BELOW_ONE | {"s": 17, "cells": cells}) for cells in (90, 150))
    assert coarse.errors[1] > 1 and "grid_too_coarse" in coarse.warnings
    assert fine.error < 0.13 and "grid_too_coarse" not in fine.warnings


def test_wrong_bound_cuts_the_potential_off_and_is_reported():
    run = solve(SINE, ONE, potential_bound=0.5)
    (x,), found = run.result.axes, run.result.potential
    assert np.abs(found).max() == 0.5
    assert found[x > 0.93] == pytest.approx(exact(SINE, (x,))[x > 0.93], abs=0.01)
    assert {"bound_reached", "poor_fit"} <= run.warnings


def test_derivative_magnifies_noise_and_smoothing_tames_it():
    noisy, smoothed = noisy_flux()[1]
    assert noisy["Error of the flux"] == pytest.approx(0.01, rel=0.1)
    assert noisy["Of its derivative"] > 1
    assert smoothed["Of its derivative"] < 0.03


@pytest.mark.parametrize(("noise", "most"), [(0.01, 0.07), (0.05, 0.1), (0.1, 0.15)])
def test_smoothed_noisy_records_give_the_potential(noise, most):
    smoothed, raw = (solve(ARCH, BELOW_ONE | {"smoothing": w}, noise=noise) for w in ("auto", 0))
    assert smoothed.error < min(most, raw.error / 2)
    assert not smoothed.warnings


@pytest.mark.parametrize("fill", ["zero", "interpolate"])
@pytest.mark.parametrize("zero", [0.2, 0.5])
def test_vanishing_displacement_spoils_only_its_neighbourhood(zero, fill):
    settings = ONE | {"min_displacement": 0.01, "fill": fill}
    run = solve(SINE, settings, initial_displacement=f"x-{zero}")
    found, node = run.result.potential, round(100 * zero)
    assert relative_error(run.result, SINE, lambda x: abs(x - zero) > 0.05) < 0.03
    between = (found[node - 1] + found[node + 1]) / 2
    assert found[node] == pytest.approx(0 if fill == "zero" else between)
    assert np.flatnonzero(~run.result.resolved).tolist() == [node]
    assert run.warnings == {"displacement_vanishes"}


def test_algorithm_3_settles_farther_from_the_potential_and_nearer_on_a_finer_grid():
    settings = BELOW_ONE | SIX_ITERATIONS
    usual = solve(SINE, settings)
    coarse, fine = (
        solve(SINE, settings | {"method": "paper_proven", "cells": n}) for n in (90, 135)
    )
    assert 5 * usual.error < coarse.error < 0.03
    assert fine.error < coarse.error / 2


@pytest.mark.slow
@pytest.mark.parametrize(("truth", "most"), [(SINES, 0.02), (BUMP, 0.05), (DISC, 0.4)])
def test_three_potentials_in_two_dimensions(truth, most):
    run = solve(truth, dimension=2)
    assert {"s": 3, "cfl": 0.5, "x0": [-0.3, -0.3]}.items() <= run.result.settings.items()
    assert run.error < most


def test_large_s_in_2d_shrinks_the_weighted_error_and_magnifies_the_plain_one():
    (plain_3, weighted_3), (plain_6, weighted_6) = (update_errors(16, s) for s in (3, 6))
    assert weighted_6 < weighted_3 / 2
    assert plain_3 < 0.5 and plain_6 > 2


def test_large_s_in_2d_fails_through_the_source_and_the_penalty():
    assert update_errors(16, 6, has_source=False)[0] < 0.3
    assert update_errors(16, 6, has_source=False, penalty=False)[0] < 0.03


def test_weight_of_algorithm_1_is_beyond_double_precision():
    t, x = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, 1, 5))
    phi = x**2 - t**2
    log_weight = 2 * 3 * np.exp(3 * (phi + 1 - phi.min()))
    assert weights.double_exponential_digits(3, 3) == pytest.approx(np.ptp(log_weight) / np.log(10))
    assert weights.single_exponential_digits(3) < weights.DOUBLE_DIGITS < np.ptp(log_weight) / 3


def test_one_command_redraws_an_experiment(tmp_path, capsys):
    redraw.main(["iterates", "--out", str(tmp_path)])
    assert (tmp_path / "iterates.png").read_bytes().startswith(b"\x89PNG")
    assert "| 1 | 0.15 |" in capsys.readouterr().out
