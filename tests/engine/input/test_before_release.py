"""Samples from before t = 0 are kept beside the record."""

import numpy as np
import pytest

from carleman_engine import Measurement
from carleman_engine.formats.channels import take_column
from carleman_engine.formats.normal_form import normalise
from carleman_engine.formats.writer import measurement_bytes
from tests.engine.input.records import FLUX, SECOND, T, assert_record, read, rows

EARLY = T - T[5]
BOTH = np.column_stack([FLUX, SECOND])
SOURCES = {
    "a table in ms": "t (ms),a,b\n" + rows("{t},{f},{g}", t=1000 * EARLY),
    "a mapping in ms": {"t_ms": 1000 * EARLY, "flux": BOTH},
    "arrays": Measurement(EARLY, BOTH),
    **{form: measurement_bytes(Measurement(EARLY, BOTH), form) for form in (".csv", ".npz")},
}


@pytest.mark.parametrize("source", SOURCES)
def test_they_survive_reading_and_normalising(source):
    measurement = normalise(normalise(read(SOURCES[source])))
    assert_record(measurement, BOTH[5:], EARLY[5:])
    np.testing.assert_allclose(measurement.before, np.column_stack([EARLY, BOTH])[:5])


def test_a_long_table_keeps_them():
    measurement = read(measurement_bytes(Measurement(EARLY, BOTH, [[0], [1]]), ".csv"))
    np.testing.assert_array_equal(measurement.before[:, 1:], BOTH[:5])


def test_a_column_that_is_taken_leaves_them_too():
    _, rest = take_column(read(SOURCES["a table in ms"]), "a", "/")
    np.testing.assert_allclose(rest.before, np.column_stack([EARLY, SECOND])[:5])
