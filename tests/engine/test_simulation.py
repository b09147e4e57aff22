import numpy as np
import pytest

from carleman_engine import InputError, Problem, simulate
from tests.engine import closed_forms

PAPER = Problem(domain=[[0, 1]], initial_displacement="2+sin(pi*x)")


@pytest.mark.parametrize(
    ("domain", "sensors", "cells"),
    [
        ([[0.5, 2]], [[0.5], [2]], 100),
        ([[0, 1.5], [-0.3, 0.7]], [[1.5, 0.11], [0.4, -0.3]], 30),
        ([[0, 1], [0, 0.8], [0, 1.2]], [[1, 0.33, 0.5], [0.2, 0, 0.9]], 18),
    ],
)
def test_the_flux_converges_to_a_closed_form_at_second_order(domain, sensors, cells):
    problem = closed_forms.driven_problem(domain, wave_speed=1.3, sensors=sensors)
    errors = []
    for count in (cells, 2 * cells):
        made = simulate(problem, closed_forms.potential, 1.0, cells=count, samples=50)
        errors.append(np.linalg.norm(made.flux - closed_forms.driven_flux(domain, sensors, made.t)))
    assert 1.7 < np.log2(errors[0] / errors[1]) < 2.4


def test_noise_is_the_papers_and_follows_the_seed():
    clean, first, again, other = (
        simulate(PAPER, "x", 1.3, noise=noise, seed=seed, cells=200, samples=20_000).flux
        for noise, seed in [(0, 0), (0.1, 1), (0.1, 1), (0.1, 2)]
    )
    assert np.std(first / clean) == pytest.approx(0.05, rel=0.03)
    assert np.array_equal(first, again)
    assert abs(np.corrcoef((first / clean).ravel(), (other / clean).ravel())[0, 1]) < 0.03


def test_the_scales_of_the_problem_are_undone():
    scaled = Problem(**PAPER.model_dump(exclude_unset=True), flux_scale=-2, time_scale=1e-3)
    plain, made = (simulate(problem, "x", 1.3, cells=100) for problem in (PAPER, scaled))
    assert made.t == pytest.approx(1000 * plain.t)
    assert made.flux == pytest.approx(-plain.flux / 2)


@pytest.mark.parametrize(
    ("arguments", "pointer"),
    [
        ({"duration": 0}, "/duration"),
        ({"duration": 1e9}, "/duration"),
        ({"noise": -1}, "/noise"),
        ({"seed": -1}, "/seed"),
        ({"cells": 1}, "/cells"),
        ({"cells": 10**9}, "/cells"),
        ({"samples": 1}, "/samples"),
        ({"potential": "t"}, "/potential"),
        ({"potential": -1e6, "cells": 500}, "/potential"),
    ],
)
def test_bad_arguments_are_named(arguments, pointer):
    with pytest.raises(InputError) as refusal:
        simulate(PAPER, **{"potential": "x", "duration": 1.3} | arguments)
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]
