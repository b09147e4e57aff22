import numpy as np
import pytest

from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.grid import Grid
from carleman_engine.waves import forcing, leapfrog
from carleman_engine.waves.model import Medium
from tests.engine import closed_forms

BOXES = {
    "1d": ([[0.5, 2.0]], [[0.5], [2.0]]),
    "2d": ([[0, 1.5], [-0.3, 0.7]], [[1.5, 0.11], [0.4, -0.3], [0, 0.68], [0.77, 0.7]]),
    "3d": ([[0, 1], [0, 0.8], [0, 1.2]], [[1, 0.33, 0.5], [0.2, 0, 0.9], [0.6, 0.41, 1.2]]),
}


def make_solver(box, cells):
    domain, sensors = BOXES[box]
    experiment = Experiment.prepare(
        closed_forms.driven_problem(domain, wave_speed=1.3),
        closed_forms.driven_measurement(domain, sensors, 1.0),
    )
    record, scaling = experiment.record, experiment.scaling
    grid = Grid.even(experiment.model.sides, cells)
    step = 0.9 * grid.stable_step()
    solver = leapfrog.Leapfrog(
        experiment.model, grid, step, round(1 / step), record.sensors, record.faces
    )
    nodes = np.meshgrid(*scaling.user_axes(grid.axes), indexing="ij")
    exact = closed_forms.driven_flux(domain, sensors, solver.times * scaling.time) / scaling.flux
    return solver, closed_forms.potential(*nodes) / scaling.potential, exact


@pytest.mark.parametrize(("box", "cells"), [("1d", 60), ("2d", 30), ("3d", 18)])
def test_flux_converges_at_second_order(box, cells):
    errors = []
    for count in (cells, 2 * cells):
        solver, potential, exact = make_solver(box, count)
        errors.append(np.sqrt(np.mean((solver.record(Medium(potential)) - exact) ** 2)))
    assert 1.8 < np.log2(errors[0] / errors[1]) < 2.3


def test_flux_at_time_zero_is_exact_for_any_potential():
    solver, potential, exact = make_solver("2d", 12)
    assert solver.record(Medium(50 * potential))[0] == pytest.approx(exact[0], abs=1e-9)


def test_field_follows_the_closed_form():
    solver, potential, _ = make_solver("1d", 200)
    x, t = np.linspace(0.5, 2, 201), solver.times[:, None] * 1.5 / 1.3
    exact = (2 + np.sin(3 * x)) * np.cos(t) + x * np.sin(2 * t)
    assert solver.field(Medium(potential)) == pytest.approx(exact, abs=2e-4)


def test_blocks_of_forcing_and_threads_leave_the_flux_unchanged(monkeypatch):
    solver, potential, _ = make_solver("2d", 16)
    whole = solver.record(Medium(potential))
    monkeypatch.setattr(forcing, "BLOCK_BYTES", 1)
    monkeypatch.setattr(forcing, "KEPT_BYTES", 1)
    monkeypatch.setattr(leapfrog.Leapfrog, "parts", 3)
    assert make_solver("2d", 16)[0].record(Medium(potential)) == pytest.approx(whole, rel=1e-12)
