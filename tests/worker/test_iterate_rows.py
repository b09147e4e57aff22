import io
from dataclasses import replace

import numpy as np
import pytest

from carleman_engine import Iterate
from worker.store.iterates import iterate_from_row, iterate_row

X = np.linspace(0, 1, 5)
ITERATE = Iterate(3, "least_squares", (X,), X**2, (X,), step=0.1, misfit=0.2, seconds=0.3)


def test_an_iterate_keeps_its_unknown():
    iterate = replace(ITERATE, unknown="impedance", impedance=50 + X)
    row = iterate_row("job", iterate)
    again = iterate_from_row(row["summary"], row["arrays"])
    assert again.to_dict() == iterate.to_dict()
    np.testing.assert_array_equal(again.recovered, 50 + X)


def test_a_row_that_ends_with_its_axes_holds_a_potential():
    arrays = io.BytesIO()
    np.save(arrays, np.stack([X**2, X]))
    np.save(arrays, X)
    assert iterate_from_row(ITERATE.summary(), arrays.getvalue()).to_dict() == ITERATE.to_dict()


@pytest.mark.parametrize("first", ["potential", "wave_speed", "damping"])
def test_an_iterate_keeps_several_unknowns(first):
    iterate = replace(ITERATE, unknown=first, wave_speed=1 + X, damping=3 * X)
    row = iterate_row("job", iterate)
    assert iterate_from_row(row["summary"], row["arrays"]).to_dict() == iterate.to_dict()
