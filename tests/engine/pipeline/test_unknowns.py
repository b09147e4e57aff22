"""What every unknown must pass, in each way that a field can be represented."""

import numpy as np
import pytest

from carleman_engine import Problem
from carleman_engine.inversion.cosines import Cosines
from carleman_engine.numerics.grid import Grid
from carleman_engine.unknowns.maps import Ratios, field_map
from carleman_engine.unknowns.modal import ModalField, modes_on
from carleman_engine.unknowns.nodal import NodalField
from carleman_engine.unknowns.profile import Profile

GRID, OTHER = Grid((1.0,), (20,)), Grid((1.0,), (47,))
KINDS = {
    "cells": lambda field: NodalField(field, GRID, Cosines(GRID.sides, (8,))),
    "modes": lambda field: ModalField(field, GRID, modes_on(GRID)),
    "nodes": lambda field: Profile(field, GRID, GRID.axes[0][1:] - 0.025, 10.0, False),
}


@pytest.fixture(params=["potential", "wave_speed", "section", "impedance"])
def field(request):
    name = request.param
    problem = Problem(domain=[[2, 5]], unknown=name, initial_displacement=1, **{name: "1+x"})
    return field_map(problem, name, Ratios(slope=0.3))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("grid", [GRID, OTHER])
def test_the_pullback_is_the_derivative(field, kind, grid):
    unknown, random = KINDS[kind](field), np.random.default_rng(0)
    part, way = random.normal(size=(2, unknown.size))
    weights = random.normal(size=grid.shape)
    after, before = (weights @ unknown.values(part + step * way, grid) for step in (1e-5, -1e-5))
    assert unknown.pullback(part, grid, weights) @ way == pytest.approx((after - before) / 2e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_slice_is_found_again_from_its_values(field, kind):
    unknown = KINDS[kind](field)
    part = np.random.default_rng(0).normal(size=unknown.size)
    departure = field.departure(GRID, unknown.values(part, GRID))
    assert unknown.part_for(departure) == pytest.approx(part)


def test_no_departure_is_the_reference_in_the_users_units(field):
    assert field.in_user_units(GRID, np.zeros(21)) == pytest.approx(np.linspace(3, 6, 21))
