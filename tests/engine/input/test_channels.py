import io
import pickle

import numpy as np
import pytest

from carleman_engine import Measurement, read_measurement
from carleman_engine.formats.channels import take_column
from tests.engine.input.records import (
    FLUX,
    SECOND,
    T,
    assert_record,
    read,
    refusal,
    rows,
    with_line,
)

POINTER = "/problem/incident/x_low/column"
SCOPE = "Time (s),CH1 (V),CH2 (V)\n" + rows("{t},{g},{f}")


def as_npz(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("source", "column"),
    [
        (SCOPE, "CH1"),
        (SCOPE, "ch1 (v)"),
        (SCOPE, "Ch 1"),
        (SCOPE, 2),
        (rows("{t} {g} {f}"), 2),
        ("t,CH1,flux\n" + rows("{t},{g},{f}"), "ch1"),
        ("n,t,CH2,CH1\n" + rows("{i},{t},{f},{g}"), 4),
        ("t,drive/V,flux\n" + "".join(rows("{t},{g},{f}").splitlines(True)[::-1]), "drive"),
        (as_npz(t=T, value=FLUX, CH1=SECOND), "CH1"),
        ({"t": T, "velocity": FLUX, "incident": SECOND}, "incident"),
        (Measurement(T.tolist(), np.column_stack([SECOND, FLUX])), 2),
    ],
    ids=lambda value: str(value)[:18] if isinstance(value, str | int) else "arrays",
)
def test_a_column_is_taken_by_name_or_number(source, column):
    samples, rest = take_column(pickle.loads(pickle.dumps(read(source))), column, POINTER)
    np.testing.assert_array_equal(samples, SECOND)
    assert_record(rest)
    np.testing.assert_array_equal(take_column(rest, column, POINTER)[0], SECOND)


def test_a_spare_column_follows_the_unit_of_time_and_the_release():
    table = "t (ms),CH1,flux\n" + rows("{t},{g},{f}", t=T - T[3])
    samples, rest = take_column(read(table), "CH1", POINTER)
    np.testing.assert_array_equal(samples, SECOND[3:])
    assert_record(rest, FLUX[3:], T[:-3] / 1000)


@pytest.mark.parametrize("gap", ["", "9.9e37"])
def test_a_gap_is_interpolated(gap):
    table = with_line(22, f"{T[20]},{gap},{FLUX[20]}", SCOPE)
    np.testing.assert_allclose(take_column(read(table), "CH1", POINTER)[0], SECOND, atol=1e-3)


@pytest.mark.parametrize(
    ("table", "column", "words"),
    [
        (SCOPE, "CH3", "no column 'CH3'. Give the name or number of one of its signals: 2 'CH1"),
        (SCOPE, 4, "no column 4"),
        (SCOPE, 1, "is the time"),
        ("t,CH1\n" + rows(), "CH1", "nothing would be left"),
        ("t,a (V),a (A),b\n" + rows("{t},{g},{g},{f}"), "a", "2 columns named 'a'"),
        ("t,note,flux\n" + rows("{t},ok,{f}"), "note", "holds no signal"),
        ("t,a,flux\n0,1,1\n" + rows("{t},,{f}", t=T + 1), "a", "lacks 40 of 41"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_column_that_cannot_serve_is_refused(table, column, words):
    fault = refusal(take_column, read(table), column, POINTER)
    assert fault.pointer == POINTER and words in fault.detail


@pytest.mark.parametrize("name", ["value", "velocity", "Acceleration"])
def test_other_quantities_stand_in_for_flux(name):
    assert_record(read_measurement({"t": T, name: FLUX}))
    assert_record(read(as_npz(t=T, **{name: FLUX}, other=SECOND)))
    assert_record(read(f"t,x,{name},gain\n" + rows("{t},1,{f},2")), sensors=[[1]])


def test_flux_outranks_them_and_two_of_them_are_refused():
    assert_record(read(as_npz(t=T, value=SECOND, flux=FLUX)))
    assert "Several arrays" in refusal(read, as_npz(t=T, value=SECOND, velocity=FLUX)).detail
