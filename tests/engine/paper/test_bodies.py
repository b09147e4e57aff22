"""The Carleman iteration and its conditions in curved bodies, at a varying speed, and for several
releases."""

import json
import re

import numpy as np
import pytest

from benchmarks.paper.disc import recoveries
from carleman_engine import InputError, Measurement, Problem, reconstruct, simulate
from carleman_engine.carleman.iteration import iterate, iterate_together
from carleman_engine.carleman.plan import plan_paper, plan_start
from carleman_engine.diagnostics.conditions import condition_warnings, resolved_mask
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.numerics.grid import Grid, points_of
from tests.engine.paper.bodies import (
    BALL,
    DISC,
    ELLIPSE,
    RING,
    SQUARE,
    arc,
    error_in_body,
    high_faces,
    prepared,
    sphere,
    standing,
    standing_potential,
)

BODIES = {
    "disc": (DISC, arc(0.75), 1.5),
    "whole rim": (DISC, arc(), 1.1),
    "ring": (RING, arc(), 0.7),
    "ellipse": (ELLIPSE, arc(0.75, (0.5, 0.3)), 1.5),
    "ball": (BALL, sphere(), 1.4),
}


def run(experiment, planner=plan_start):
    return iterate(experiment, planner(experiment), Reporter(experiment.scaling))


def messages(experiment):
    return {notice.code: notice.message for notice in condition_warnings(experiment)}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "ball")) for name in BODIES]
)
def test_the_start_finds_the_potential_of_a_curved_body(name):
    experiment = prepared(*BODIES[name])
    assert not messages(experiment)
    assert error_in_body(experiment, run(experiment), standing_potential) < 0.05


@pytest.mark.slow
def test_the_start_finds_a_strong_potential_in_a_disc_where_least_squares_from_zero_fails():
    level, found = recoveries(100, cells=307)
    from_zero, start, finish = map(level.error, found.values())
    assert from_zero > 0.5 and start < 0.03 and finish < 0.01


def test_the_papers_method_converges_in_a_disc_as_the_grid_is_refined():
    errors = []
    for cells in (20, 40):
        experiment = prepared(*BODIES["whole rim"], method="paper", cells=cells)
        errors.append(error_in_body(experiment, run(experiment, plan_paper), standing_potential))
    assert errors[1] < min(0.1, 0.8 * errors[0])


def test_the_papers_result_is_blank_outside_the_body_and_unresolved_in_its_layer():
    iterates = []
    result = reconstruct(
        *standing(*BODIES["whole rim"], method="paper", cells=24),
        lambda progress: progress.iterate and iterates.append(progress.iterate),
    )
    radius = np.linalg.norm(points_of(result.axes), axis=-1)
    for potential in (result.potential, iterates[-1].potential):
        assert np.isnan(potential[radius > 0.501]).all()
        assert np.isfinite(potential[radius < 0.499]).all()
    assert "boundary_layer" in {notice.code for notice in result.warnings}
    assert result.resolved[radius < 0.3].all() and not result.resolved[radius > 0.4].any()
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_papers_method_follows_a_varying_speed_in_a_line():
    """W = φ cos 2t has Q = c² φ″/φ + 4, which vanishes nowhere."""
    shape, t = "(2 + sin(3*x))", np.linspace(0, 1.2, 400)
    problem = Problem(
        domain=[[0, 1]],
        wave_speed="1 + x",
        initial_displacement=shape,
        boundary_value=f"{shape}*cos(2*t)",
        settings={"method": "paper", "solver": "cholesky"},
    )
    result = reconstruct(problem, Measurement(t, 3 * np.cos(3) * np.cos(2 * t)))
    (x,) = result.axes
    error = result.potential - 4 + 9 * (1 + x) ** 2 * np.sin(3 * x) / (2 + np.sin(3 * x))
    assert np.abs(error[15:-4]).max() < 0.4
    assert {notice.code for notice in result.warnings} == {"boundary_layer"}


@pytest.mark.parametrize("cfl", [1.0, 0.9])
@pytest.mark.parametrize("potential", ["cos(3*x)", "sin(6*pi*x)"])
def test_the_boundary_layer_of_a_line_is_not_resolved(potential, cfl):
    problem = Problem(domain=[[0, 1]], initial_displacement="x - 0.2", potential_bound=3)
    settings = {"method": "paper", "solver": "cholesky", "cfl": cfl}
    result = reconstruct(problem.with_settings(**settings), simulate(problem, potential, 1.4))
    has_layer = "boundary_layer" in {notice.code for notice in result.warnings}
    assert has_layer == (potential == "cos(3*x)") == (not result.resolved[:4].any())
    assert result.resolved[4:15].all()


def test_the_start_follows_a_varying_speed():
    experiment = prepared({"domain": SQUARE, "wave_speed": "2 + y"}, high_faces(), 1.0)
    outcome = run(experiment)
    assert (
        error_in_body(experiment, outcome, lambda x, y: standing_potential(x, y, speed=2 + y))
        < 0.05
    )


def test_each_of_two_releases_fills_in_where_the_other_vanishes():
    """With Q = 30, w0 = sin(kx + phase) swings at ω² = k² + 30."""
    t, releases, k, omega = np.linspace(0, 1.4, 500), [], 5.0, np.sqrt(55)
    for phase in (0.7, 2.2):
        shape = f"sin({k}*x + {phase})"
        problem = Problem(
            domain=[[0, 1]], initial_displacement=shape, boundary_value=f"{shape}*cos({omega}*t)"
        ).with_settings(fill="zero", min_displacement=0.2)
        flux = k * np.cos(k + phase) * np.cos(omega * t)
        experiment = Experiment.prepare(problem, Measurement(t, flux))
        releases.append((experiment, plan_start(experiment)))
    both, alone = (
        np.abs(iterate_together(planned, Reporter(experiment.scaling)).potential - 30).max()
        for planned in (releases, releases[:1])
    )
    assert both < 1 and alone > 10


def test_the_centre_lies_opposite_the_sensors_or_in_the_hole():
    (weight,) = plan_start(prepared(*BODIES["disc"])).weights
    assert np.subtract(weight.x0, 0.5) == pytest.approx(
        0.8 * np.sqrt([0.5, 0.5]) * [1, -1], abs=0.05
    )
    assert [weight.x0 for weight in plan_start(prepared(*BODIES["ring"])).weights] == [(0.5, 0.5)]


def test_a_centre_in_the_body_is_refused():
    with pytest.raises(InputError, match="outside the body"):
        plan_paper(prepared(*BODIES["disc"], method="paper", x0=0.5))


def test_a_centre_on_the_sensors_side_names_a_better_one():
    message = messages(prepared(*BODIES["disc"], x0=[-0.1, 1.1]))["sensors_do_not_cover"]
    better = [float(x) for x in re.search(r"call for x0 = \[(.*)\]", message)[1].split(",")]
    assert not messages(prepared(*BODIES["disc"], x0=better))


def test_half_a_rim_serves_least_squares_but_not_the_papers_method():
    assert not messages(prepared(DISC, arc(0.5), 1.7))
    assert (
        "method=auto"
        in messages(prepared(DISC, arc(0.5), 1.7, method="paper"))["sensors_do_not_cover"]
    )


def test_sensors_in_the_hole_miss_the_waves_along_the_outer_rim():
    points, normals = arc(axes=(0.15, 0.15))
    assert "sensors_do_not_cover" in messages(prepared(RING, (points, -normals), 3))


def test_a_short_record_resolves_the_outer_part_of_a_disc():
    """From radius r, nine lines in ten reach the rim by (R² − r² sin² 81°)^½ − r cos 81°."""
    experiment, grid = prepared(DISC, arc(), 0.4), Grid((1.0, 1.0), (40, 40))
    radius, resolved = (
        np.linalg.norm(points_of(grid.axes) - 0.5, axis=-1),
        resolved_mask(experiment, grid),
    )
    assert resolved[(radius > 0.29) & (radius < 0.49)].all()
    assert not resolved[(radius < 0.21) | (radius > 0.501)].any()
    least = float(re.search(r"later; (\S+) is", messages(experiment)["record_too_short"])[1])
    assert least == pytest.approx(0.5, abs=0.01)


def test_travel_time_decides_what_a_short_record_resolves():
    """With c = 1 + 3x, a wave from x needs log(4 / c) / 3 to reach x = 1."""
    problem = Problem(domain=[[0, 1]], wave_speed="1 + 3*x", initial_displacement=2)
    t, grid = np.linspace(0, np.log(2) / 3, 50), Grid((1.0,), (100,))
    experiment = Experiment.prepare(problem, Measurement(t, t))
    assert resolved_mask(experiment, grid).argmax() == pytest.approx(100 / 3, abs=1)
    least = float(re.search(r"later; (\S+) is", messages(experiment)["record_too_short"])[1])
    assert least == pytest.approx(np.log(4) / 3, rel=0.01)


def test_a_deep_dip_in_the_speed_traps_waves():
    lens = {"domain": SQUARE, "wave_speed": "1 - 0.85*exp(-(x^2 + y^2)/0.06)^2"}
    assert "trap" in messages(prepared(lens, high_faces(), 6))["sensors_do_not_cover"]
