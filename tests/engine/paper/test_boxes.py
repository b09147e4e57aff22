"""The whole iteration on data from a closed form, in one to three axes."""

import numpy as np
import pytest

from carleman_engine import Problem, reconstruct
from tests.engine import closed_forms
from tests.engine.paper.boxes import (
    DOMAINS,
    driven,
    driven_errors,
    inner_size,
    iterate_alone,
    messages,
)


def arch_errors(cells, **settings):
    """The same exact wave, for a Q that vanishes on the boundary, as the paper's mostly do."""
    dimension = len(cells)
    domain, names = DOMAINS[dimension], "xyz"[:dimension]
    problem, measurement = driven(dimension, cells=cells, **settings)
    arch = "*".join(
        f"sin(pi*({name}-({low}))/{high - low})"
        for name, (low, high) in zip(names, domain, strict=True)
    )
    change = f"({arch}-1-cos(4*{'+'.join(names)}))*{problem.boundary_value}"
    document = problem.model_dump(exclude_none=True) | {"source": f"{problem.source}+{change}"}
    found = iterate_alone(Problem(**document), measurement)[1]
    fractions = np.meshgrid(*(np.linspace(0, 1, n + 1) for n in cells), indexing="ij")
    return found - np.sin(np.pi * np.array(fractions)).prod(axis=0)


def whole_size(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(("cfl", "s", "size"), [(1.0, 10, whole_size), (0.9, 3, inner_size)])
def test_second_order_in_1d(cfl, s, size):
    """Below CFL 1, a moving boundary lowers the order at the nodes beside it."""
    settings = {"solver": "cholesky", "step_tolerance": 0, "max_iterations": 6}
    errors = [size(arch_errors([n], cfl=cfl, s=s, **settings)) for n in (20, 40, 80)]
    assert np.all(-np.diff(np.log2(errors)) > 1.8), errors


def test_second_order_in_2d():
    coarse, fine = (whole_size(arch_errors(n, s=1, max_iterations=4)) for n in ([12, 8], [24, 16]))
    assert np.log2(coarse / fine) > 1.7


def test_potential_on_the_boundary_leaves_a_layer_of_a_few_nodes():
    """The limit that docs/evidence/paper.md states."""
    for cells in (40, 80):
        errors = np.abs(driven_errors(1, cells=cells, cfl=0.9, s=3, solver="cholesky"))
        assert 0.1 < errors[0] < 0.4
        assert errors[5:].max() < 0.04


@pytest.mark.parametrize("faces", [(0,), (1,), (0, 1)], ids=str)
def test_either_end_or_both(faces):
    errors = driven_errors(1, faces, cells=40, duration=1.4 if len(faces) == 1 else 0.85)
    assert inner_size(errors) < 5e-3


@pytest.mark.parametrize("faces", [(1, 3), (0, 3), (0, 2), (0, 1, 2), (0, 1, 2, 3)], ids=str)
def test_any_faces_of_a_rectangle(faces):
    errors = driven_errors(2, faces, cells=[16, 12], max_iterations=4)
    assert errors.shape == (17, 13)
    assert inner_size(errors) < 0.03


@pytest.mark.parametrize("faces", [(0, 3, 5), (0, 1, 2, 3, 4, 5)], ids=str)
def test_any_faces_of_a_brick(faces):
    assert inner_size(driven_errors(3, faces, cells=[8, 12, 8], max_iterations=4)) < 0.05


@pytest.mark.parametrize(("dimension", "cells"), [(1, 30), (2, [8, 6]), (3, [4, 5, 4])], ids=str)
def test_every_solver_gives_the_same_result(dimension, cells):
    lu, cholesky, cg = (
        driven_errors(dimension, cells=cells, solver=solver, max_iterations=2)
        for solver in ("lu", "cholesky", "cg")
    )
    assert cholesky == pytest.approx(lu, abs=1e-6)
    assert cg == pytest.approx(lu, abs=1e-2)


def test_one_face_of_a_rectangle_is_reported_as_too_little():
    result = reconstruct(*driven(2, (1,), cells=[16, 11], max_iterations=3))
    assert "sensors_do_not_cover" in messages(result)
    assert np.isfinite(result.potential).all() and not result.resolved.all()


def test_short_record_gives_the_part_near_the_sensor():
    result = reconstruct(*driven(1, duration=0.6, solver="cholesky"))
    (x,) = result.axes
    assert "record_too_short" in messages(result)
    assert result.resolved[x > 0.91].all() and not result.resolved[x < 0.89].any()
    assert inner_size((result.potential - closed_forms.potential(x))[result.resolved]) < 0.01


def test_units_do_not_change_the_answer():
    problem, measurement, potential = closed_forms.standing_wave(
        length=40.0, speed=2000.0, omega=75.0, waves=3, samples=500
    )
    result = reconstruct(problem.with_settings(method="paper", solver="cholesky"), measurement)
    wanted = potential(*result.axes)
    assert inner_size(result.potential - wanted) < 2e-3 * np.abs(wanted).max()
    assert [notice.code for notice in result.warnings] == ["boundary_layer"]
