"""The adjoint and the Born product against finite differences."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from carleman_engine.waves import adjoint, shots
from carleman_engine.waves.leapfrog import Leapfrog
from carleman_engine.waves.linearised import Linearised, illumination
from tests.engine.waves.solvers import Solved, circle

SQUARE = {"domain": [[0, 1], [0, 1]], "potential": "3 + x", "wave_speed": "1 + 0.3*x"}
RELEASE = {"initial_displacement": "2 + sin(3*x)"}
DRIVEN = RELEASE | {"boundary_value": "(2 + sin(3*x))*cos(2*t)", "source": "x*t", "damping": 0.4}
PULSE = {"pulses": [{"at": [0.4, 0.43], "signal": "t*exp(-(6*t - 2)^2)"}], "damping": 0.3}
FREE = {"boundaries": {"x_low": "free"}, "measured": "velocity"}
DISC = {"inside": "(x - 0.5)^2 + (y - 0.5)^2 < 0.25"}
CASES = {
    "line": (
        SQUARE | DRIVEN | {"domain": [[0, 1]], "initial_velocity": "x*(1 - x)"},
        [[0], [1]],
        2,
    ),
    "square": (SQUARE | DRIVEN, [[1, 0.3], [0.45, 0]], 2),
    "cube": ({"domain": [[0, 1]] * 3} | RELEASE, [[1, 0.3, 0.52], [0.45, 0, 0.7]], 2),
    "disc": (SQUARE | DRIVEN | DISC, circle(0.5, 5, (0.5, 0.5)), 2),
    "struck disc": (SQUARE | PULSE | DISC | {"measured": "value"}, [[0.1, 0.3], [0.6, 0.6]], 2),
    "free face": (SQUARE | PULSE | FREE, [[0, 0.3], [0.6, 0.62]], 2),
    "fourth order": (SQUARE | RELEASE | {"source": "x"}, [[1, 0.3], [0.45, 0]], 4),
    "fourth order, struck": (SQUARE | PULSE | FREE, [[0, 0.3], [0.6, 0.62]], 4),
    "eighth order": (SQUARE | PULSE, [[1, 0.3], [0.45, 0]], 8),
    "eighth order, free": (SQUARE | PULSE | FREE, [[0, 0.3], [0.6, 0.62]], 8),
}


def moved(medium, unknown, change):
    if unknown == "potential":
        return replace(medium, potential=medium.potential + 100 * change)
    return replace(medium, speed=medium.speed * np.exp(change))


@pytest.mark.parametrize("unknown", ["potential", "wave_speed"])
@pytest.mark.parametrize(
    ("case", "single"),
    [*((case, False) for case in CASES), ("disc", True), ("fourth order", True)],
)
def test_derivatives_match_finite_differences(case, single, unknown, monkeypatch):
    keys, sensors, order = CASES[case]
    run = Solved(keys, sensors, 14, 1.2, order, headroom=1.05)
    solver, medium, random = run.solver, run.medium, np.random.default_rng(0)
    change, tolerance = random.normal(size=solver.grid.shape), 1e-3 if single else 1e-6
    ahead, behind = (solver.record(moved(medium, unknown, e * change)) for e in (1e-5, -1e-5))
    slope = (ahead - behind) / 2e-5 / (100 if unknown == "potential" else 1)

    born = Linearised(solver, medium, unknown, single=single).along(change.reshape(1, -1))[0]
    assert np.linalg.norm(born - slope) < tolerance * np.linalg.norm(slope)
    pull = slope + slope.std() * random.normal(size=slope.shape)
    for history_bytes in (0, 2**30):
        monkeypatch.setattr(adjoint, "SMALL_HISTORY_BYTES", history_bytes)
        record, pullback = adjoint.record_and_pullback(solver, medium, unknown, single=single)
        assert record == pytest.approx(solver.record(medium), rel=1e-11, abs=1e-11)
        assert np.vdot(pullback(pull), change) == pytest.approx(np.vdot(pull, slope), rel=tolerance)


def test_the_born_product_takes_means_in_time_and_over_sensors():
    run, random = Solved(*CASES["disc"][:2], 14, 1.2), np.random.default_rng(0)
    in_time, in_space = random.normal(size=(3, len(run.t))), random.normal(size=(2, 5))
    changes = random.normal(size=(2, run.solver.grid.size))
    whole = Linearised(run.solver, run.medium, single=False).along(changes)
    means = Linearised(run.solver, run.medium, "potential", in_time, in_space, single=False)
    assert means.along(changes) == pytest.approx(in_time @ whole @ in_space.T)


@pytest.mark.parametrize(("case", "cells"), [("disc", 70), ("fourth order", 180)])
def test_threads_leave_the_gradient_unchanged(monkeypatch, case, cells):
    """The larger grid needs checkpoints, so its wave is computed again in single precision."""
    keys, sensors, order = CASES[case]

    def gradient(parts):
        monkeypatch.setattr(Leapfrog, "parts", parts)
        run = Solved(keys, sensors, cells, 0.5, order)
        record, pullback = adjoint.record_and_pullback(run.solver, run.medium, single=order == 4)
        return pullback(record)

    # Fresh memory often still holds the first run's wave, which would hide one that is not kept.
    monkeypatch.setattr(np, "empty", np.zeros)
    alone = gradient(1)
    for parts in (2, 3):
        assert (
            np.abs(gradient(parts) - alone).max()
            < (1e-5 if order == 4 else 1e-11) * np.abs(alone).max()
        )


@pytest.mark.parametrize("unknown", ["potential", "wave_speed"])
@pytest.mark.parametrize("case", ["struck disc", "free face", "eighth order", "eighth order, free"])
def test_shots_have_the_misfit_and_gradient_of_the_general_solver(case, unknown, monkeypatch):
    keys, sensors, order = CASES[case]
    run, random = Solved(keys, sensors, 14, 1.2, order, headroom=1.05), np.random.default_rng(0)
    solver = run.solver
    record, pullback = adjoint.record_and_pullback(solver, run.medium, unknown, single=False)
    in_time, in_space = random.normal(size=(5, len(record))), random.normal(size=(3, 2))
    data = np.abs(record).max() * random.normal(size=(3, 5, 3))
    residuals = in_time @ record @ in_space.T - data
    gradient = pullback(in_time.T @ residuals.sum(axis=0) @ in_space)

    sampling = SimpleNamespace(sensors=run.points, faces=run.faces)
    given = run.model, solver.mesh, solver.time_step, sampling, in_time, sparse.csr_array(in_space)
    found = []
    for threads in (1, 2):
        monkeypatch.setattr(shots, "thread_count", lambda count=threads: count)
        each = [shots.Shot(*given, own) for own in data]
        found.append(shots.Shots(each, solver.time_step, unknown).misfit(run.medium))
    assert found[0][0] == pytest.approx(np.sum(residuals**2) / 2, rel=1e-4)
    assert np.linalg.norm(found[0][1] - gradient) < 1e-3 * np.linalg.norm(gradient)
    np.testing.assert_equal(*found)


def test_illumination_is_the_integral_of_the_squared_wave():
    keys = {"domain": [[0, 1], [0, 1]], "initial_displacement": "sin(pi*x)*sin(pi*y)"}
    run = Solved(keys, [[1, 0.5]], 40, np.sqrt(2))
    power = illumination(run.solver, run.medium)
    assert power[20, 10] == pytest.approx(np.sqrt(2) / 4, rel=0.01)
