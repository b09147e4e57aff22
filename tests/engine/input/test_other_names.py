"""Arrays that are not named t and flux, and MATLAB's objects."""

import struct

import numpy as np
import pytest

from tests.engine.input.instrument_files import hdf5_of
from tests.engine.input.records import FLUX, SECOND, T, assert_record, read, refusal
from tests.engine.input.test_containers import ARRAY_FORMATS, FILE_FORMATS, mat, mat73
from tests.engine.input.test_reading_keys import chosen

BOTH = np.column_stack([FLUX, SECOND])
ONE_SIGNAL = {
    "time and data": {"time": T, "data": SECOND, "recordLength": 40.0, "sampleInterval": 9.0},
    "a step": {"y": SECOND, "dt": T[1], "position": [0.1, 0.2, 0.3]},
    "a step in ms": {"y": SECOND, "dt_ms": 31.25},
    "a rate beside an f": {"y": SECOND, "Fs": 32.0, "f": 50.0},
    "an even x": {"x": T, "y": SECOND},
    "beside zeros": {"tout": T, "Ex": 0 * T, "Ez": SECOND},
    "scaled counts": {
        **{"Data": np.round(1e5 * SECOND - 2e5).astype("i4"), "YInc": 1e-5, "YOrg": 2.0},
        **{"XInc": T[1], "XOrg": 0.0},
    },
}


@pytest.mark.parametrize("form", FILE_FORMATS)
@pytest.mark.parametrize("case", ONE_SIGNAL)
def test_the_one_signal_is_found_with_its_clock(form, case):
    measurement = read(ARRAY_FORMATS[form](**ONE_SIGNAL[case]))
    np.testing.assert_allclose(measurement.t, T)
    np.testing.assert_allclose(measurement.flux, SECOND[:, np.newaxis])


@pytest.mark.parametrize(
    "content",
    [
        mat(time=T, CH10=SECOND, CH2=FLUX),
        mat(A=FLUX, B=SECOND, Tstart=0.0, Tinterval=T[1], Length=40),
        mat(data=BOTH.T, fs=32),
        mat(out={"time": T, "signals": {"values": BOTH, "label": "u"}}),
        mat(Channel_1={"Data": FLUX, "XInc": T[1]}, Channel_2={"Data": SECOND, "XInc": T[1]}),
        hdf5_of({"scan/time": T, "scan/data": BOTH}),
        hdf5_of({"data": BOTH}, {"data": {"sample_rate": 32}}),
        hdf5_of({"log": np.rec.fromarrays([T, FLUX, SECOND], names="time,ch1,ch2")}),
        mat(Data_AI_1=FLUX, Data_AI_2=SECOND, Data_time_AI_1=T, Data_time_AI_2=T, Sample_rate=32),
        mat(data1=T, data2=FLUX, data3=SECOND, fs=32),
        mat(data=np.column_stack([T, BOTH]), fs=32),
        mat(data=np.column_stack([T, BOTH]), comment="run 3"),
        mat(data=np.column_stack([T, FLUX, T, SECOND])),
    ],
    ids=[
        *("numbered", "lettered", "matrix", "nested", "structs", "group", "attribute", "compound"),
        *("own times", "times as a channel", "times in a matrix", "beside text", "times twice"),
    ],
)
def test_channels_are_taken_together(content):
    assert_record(read(content), BOTH)


def test_a_start_is_read_beside_the_step():
    assert_record(read(mat(A=SECOND, Tstart=-T[4], Tinterval=T[1])), SECOND[4:], T[:-4])


@pytest.mark.parametrize("clock", [{"t": T}, {"fs": 32, "longer": np.ones(99).cumsum() % 7}])
def test_unlike_arrays_are_not_chosen_between(clock):
    content = mat(raw=FLUX, filtered=SECOND, **clock)
    assert "'filtered'" in refusal(read, content).detail
    assert_record(chosen(content, columns=["filtered"]), SECOND)


def test_each_group_has_its_own_times():
    content = hdf5_of({"run1/t": T, "run1/u": FLUX, "run2/t": 1.7 * T, "run2/u": SECOND})
    assert "different runs" in refusal(read, content).detail
    assert_record(chosen(content, columns=["run2/u"]), SECOND, 1.7 * T)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def with_object(version, name, class_name, **arrays):
    """MATLAB leaves a few numbers in an object's place, which point into its own store."""
    if version == "v7":
        texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", class_name))
        return mat(**arrays) + element(14, element(6, struct.pack("<II", 17, 0)) + texts)

    def fill(content):
        content[name] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")
        content[name].attrs.update(MATLAB_class=np.bytes_(class_name), MATLAB_object_decode=3)

    return mat73(fill, **arrays)


@pytest.mark.parametrize("version", ["v7", "v7.3"])
@pytest.mark.parametrize(
    ("name", "class_name", "arrays", "remedy"),
    [
        ("data", "table", {}, "table2array"),
        ("TT", "timetable", {"gain": 2.0}, "seconds(T.Time)"),
        ("t", "duration", {"flux": FLUX}, "seconds()"),
        ("since", "duration", {"y": FLUX}, "seconds()"),
    ],
)
def test_a_matlab_object_is_named_with_its_remedy(version, name, class_name, arrays, remedy):
    detail = refusal(read, with_object(version, name, class_name, **arrays)).detail
    assert f"'{name}' is a MATLAB object of the class '{class_name}'" in detail and remedy in detail


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_an_object_beside_the_record_is_ignored(version):
    assert_record(read(with_object(version, "notes", "table", t=T, u=FLUX)))


def test_a_matrix_beside_settings_is_numbered_as_a_table():
    assert_record(chosen(mat(data=np.column_stack([T, BOTH]), fs=32), columns=[3]), SECOND)


def test_an_even_axis_that_is_not_the_stated_clock_is_not_the_time():
    assert_record(chosen(mat(axis=7 * T, y=SECOND, fs=32), columns=["y"]), SECOND)


@pytest.mark.parametrize("unit", ["ms", np.bytes_("milliseconds since 2026-01-31")])
@pytest.mark.parametrize("name", ["flux", "p"])
def test_an_attribute_gives_the_unit_of_time(unit, name):
    assert_record(read(hdf5_of({"time": 1000 * T, name: FLUX}, {"time": {"units": unit}})))


@pytest.mark.parametrize("name", ["flux", "p"])
@pytest.mark.parametrize(("fill", "stated"), [(77, {"_FillValue": 77}), (-(2**31), {})])
def test_counts_lose_their_fill_values_before_they_are_scaled(name, fill, stated):
    counts = np.where(T[9] == T, fill, np.round(1e5 * FLUX)).astype("i4")
    measurement = read(hdf5_of({"t": T, name: counts}, {name: {"scale_factor": 1e-5, **stated}}))
    np.testing.assert_allclose(measurement.flux.ravel(), np.delete(FLUX, 9))
    assert measurement.warnings[0].code == "samples_skipped"


def test_members_and_attributes_after_the_thousandth_count():
    filler = {f"CH1_gain{number}": 1.0 for number in range(1000)}
    content = hdf5_of({"CH1": FLUX, **filler, "CH2": SECOND}, {"/": {**filler, "dt": T[1]}})
    assert_record(read(content), BOTH)


@pytest.mark.parametrize("name", ["flux", "p"])
@pytest.mark.parametrize(("factor", "offset"), [(0.5, 3), (0.5, None), (None, 3)])
def test_netcdf_packing_applies_to_floats_and_to_the_time(name, factor, offset):
    packing = {k: v for k, v in (("scale_factor", factor), ("add_offset", offset)) if v}
    arrays = {"time": np.arange(40), name: (FLUX - (offset or 0)) / (factor or 1)}
    measurement = read(hdf5_of(arrays, {name: packing, "time": {"scale_factor": T[1]}}))
    np.testing.assert_allclose(measurement.flux.ravel(), FLUX)
    np.testing.assert_allclose(measurement.t, T)


def test_floats_are_not_scaled_by_a_variable_beside_them():
    assert_record(read(mat(t=T, flux=FLUX, scale_factor=2.0, YInc=3.0)))


def test_times_beside_a_flux_may_be_in_a_unit_of_the_users_own():
    assert_record(read(hdf5_of({"t": T, "flux": FLUX}, {"t": {"units": "crossings"}})))


@pytest.mark.parametrize(
    ("name", "time", "unit", "words"),
    [
        ("p", "time", "days since 2026-01-31", "'days' is not a known"),
        ("p", "t_ms", "s", "in ms and in s"),
        ("flux", "t_ms", "s", "in ms and in s"),
    ],
)
def test_a_doubtful_attribute_of_the_time_is_refused(name, time, unit, words):
    content = hdf5_of({time: T, name: FLUX}, {time: {"units": unit}})
    assert words in refusal(read, content).detail


@pytest.mark.parametrize(("name", "value", "unit"), [("dt", 31.25, "ms"), ("fs", 0.032, "kHz")])
def test_an_attribute_gives_the_unit_of_a_step_or_a_rate(name, value, unit):
    assert_record(read(hdf5_of({"p": FLUX, name: value}, {name: {"units": unit}})))


def test_the_frequency_of_a_source_does_not_make_a_response():
    assert_record(read(hdf5_of({"rx/p": FLUX, "dt": T[1], "source/frequency": 50.0})))
