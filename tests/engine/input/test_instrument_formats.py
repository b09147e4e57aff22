"""WAV, TDMS, SEG-Y, UFF and plain HDF5 give the numbers written, within the limits."""

import io
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy.io import wavfile

from carleman_engine import Limits
from tests.engine.input.instrument_files import (
    WAVEFORM,
    WRITERS,
    netcdf,
    segy,
    tdms,
    tdms_of,
    uff,
    wav,
)
from tests.engine.input.records import FLUXES, T, assert_record, read, refusal
from tests.engine.input.test_reading_keys import chosen

# Every format holds these exactly.
VALUES = np.round(FLUXES * 8) / 64


@pytest.mark.parametrize("form", WRITERS)
def test_a_format_gives_its_channels_and_takes_the_keys(form):
    content = WRITERS[form](VALUES)
    assert_record(read(content), VALUES)
    part = chosen(content, columns=[3, 1], time_zero=T[4], time_window=[0, T[9]])
    assert_record(part, VALUES[4:14, [2, 0]], T[:10])
    np.testing.assert_array_equal(part.before[:, 1:], VALUES[:4, [2, 0]])


@pytest.mark.parametrize(
    ("form", "name"),
    [
        ("WAV", "CH2"),
        ("TDMS", "ai1"),
        ("TDMS", "Run/ai1"),
        ("UFF", "Point 2"),
        ("HDF5", "rxs/rx2/Ez"),
    ],
)
def test_a_channel_goes_by_its_name(form, name):
    assert_record(chosen(WRITERS[form](VALUES), columns=[name]), VALUES[:, 1])


@pytest.mark.parametrize("form", WRITERS)
def test_a_file_past_the_limit_is_refused_before_it_is_unpacked(form):
    content = WRITERS[form](np.zeros((60_000, 3)))
    read(WRITERS[form](VALUES))  # Imports are not part of the peak.
    tracemalloc.start()
    try:
        fault = refusal(read, content, limits=Limits(unpacked_bytes=2**18))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit of 262,144 bytes" in fault.detail
    assert peak < 2**19


@pytest.mark.parametrize("form", ["WAV", "SEG-Y", "UFF", "HDF5"])
def test_a_file_that_is_cut_short_is_refused(form):
    assert "cut short" in refusal(read, WRITERS[form](VALUES)[:-50]).detail


@pytest.mark.parametrize(
    ("mark", "offset", "byte"), [(b"GCOL", 24, 0), (b"units", 43, 255), (b"units", 12, 2)]
)
def test_damaged_text_does_not_reach_the_library_which_would_hang(mark, offset, byte):
    content = bytearray(netcdf(VALUES))
    assert_record(read(bytes(content)), VALUES)
    content[content.index(mark) + offset] = byte
    assert "damaged" in refusal(read, bytes(content)).detail


def test_the_libraries_wait_until_their_format_is_met():
    script = (
        "import sys; import carleman_engine as c; c.read_measurement(b'0,1\\n1,3\\n2,2');"
        "sys.exit(bool({'nptdms', 'pyuff', 'h5py', 'scipy.io'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("width", [1, 3, 4])
def test_wav_has_a_full_scale_of_1_at_any_depth(width):
    assert_record(read(wav(VALUES, width)), VALUES)


def test_wav_of_floats_is_not_scaled_and_a_compressed_one_is_named():
    wavfile.write(file := io.BytesIO(), 32, FLUXES)
    assert_record(read(file.getvalue()), FLUXES)
    plain = wav(VALUES, 1)
    assert "compressed" in refusal(read, plain[:20] + b"\x07" + plain[21:]).detail


@pytest.mark.parametrize(("order", "code"), [("<", 5), (">", 2), ("<", 3)])
def test_segy_in_either_byte_order_and_with_whole_numbers(order, code):
    assert_record(read(segy(64 * VALUES, order, code)), 64 * VALUES)


def test_segy_starts_at_its_delay_and_gets_no_step_that_it_does_not_state():
    assert_record(read(segy(VALUES, delay=-125)), VALUES[4:], T[:-4])
    assert "no clock" in refusal(read, segy(VALUES, interval=0)).detail
    assert_record(chosen(segy(VALUES, interval=0), sample_interval=T[1]), VALUES)


@pytest.mark.parametrize(
    "content",
    [
        uff(VALUES, "double"),
        uff(VALUES, "binary"),
        uff(VALUES, "uneven"),
        uff(VALUES, unit="ms", step=31.25),
        uff(VALUES).replace(b"\n", b"\r\n"),
        uff(VALUES).decode().encode("utf-16"),
        uff(2 * VALUES, function=9, axis=18) + uff(VALUES),
    ],
    ids=["double", "binary", "uneven", "ms", "CRLF", "UTF-16", "after spectra"],
)
def test_uff_in_each_form(content):
    assert_record(read(content), VALUES)


def test_uff_with_only_spectra_is_named():
    assert "only spectra" in refusal(read, uff(VALUES, function=9, axis=18)).detail


SIGNAL = VALUES[:, 1].copy()
STAMPS = np.datetime64("2026-01-31T12:00") + (T * 1e6).astype("timedelta64[us]")
SCALE = {
    **{"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear"},
    **{"NI_Scale[0]_Linear_Slope": 1 / 64, "NI_Scale[0]_Linear_Y_Intercept": 0.0},
}
TDMS = {
    "a channel of times": [("G", "a", SIGNAL, {}), ("G", "Time (ms)", 1000 * T, {})],
    "timestamps": [("G", "stamp", STAMPS, {}), ("G", "a", SIGNAL, {})],
    "scaled counts": [("G", "a", (64 * SIGNAL).astype("i2"), WAVEFORM | SCALE)],
    "beside text": [("Notes", "who", ["a", "b"], {}), ("G", "a", SIGNAL, WAVEFORM)],
}


@pytest.mark.parametrize("form", TDMS)
def test_tdms_in_each_form(form):
    measurement = read(tdms_of(TDMS[form]))
    np.testing.assert_allclose(measurement.t, T, atol=1.1e-6)
    np.testing.assert_array_equal(measurement.flux[:, 0], SIGNAL)


def test_tdms_groups_are_not_chosen_between():
    content = tdms_of([("Run 1", "a", -SIGNAL, WAVEFORM), ("Run 2", "a", SIGNAL, WAVEFORM)])
    assert "2 groups" in refusal(read, content).detail
    assert_record(chosen(content, columns=["Run 2/a"]), SIGNAL)


def test_tdms_without_a_step_has_no_clock():
    assert "no clock" in refusal(read, tdms(VALUES, {})).detail


def test_tdms_that_was_broken_off_says_so():
    measurement = read(tdms(VALUES[:, :1])[:-16])
    assert_record(measurement, VALUES[:-2, 0], T[:-2])
    assert "middle of a segment" in measurement.warnings[0].message


def test_a_stated_count_of_scales_is_not_trusted():
    content = tdms(VALUES, WAVEFORM | SCALE | {"NI_Number_Of_Scales": 2**31 - 1})
    assert "too many scales" in refusal(read, content).detail


FOREIGN = {
    "SPICE": b"Title: run\nPlotname: Transient\nValues:\n0\t0.0\n\t1.5\n1\t0.1\n\t1.6\n",
    "SPICE .raw": "Title: run\nPlotname: Transient\nBinary:\n".encode("utf-16-le") + bytes(99),
    "SLIST": b"TIMESERIES A, 6 samples, 40 sps, 2026-01-01T00:00:00, SLIST, INTEGER,\n1 2 3\n4 5 6",
    "miniSEED": b"000001D ABC    HHZXX\x07\xea\0\x01" + bytes(500),
    "netCDF": b"CDF\x01" + bytes(99),
    "Seismic Unix": 2 * (bytes(114) + b"\0\x05" + bytes(124) + np.ones(5, ">f4").tobytes()),
    "FLAC": b"fLaC\0\0\0\x22" + bytes(99),
    "LeCroy": b"#9000001350WAVEDESC" + bytes(400),
    "Tektronix .isf": b":WFMPRE:BYT_NR 2;:CURVE #14\x01\x02\x03\x04",
    "Git LFS": b"version https://git-lfs.example/spec/v1\noid sha256:00\nsize 5\n",
    "web page": b"\n<!DOCTYPE html>\n<p>1 2\n3 4</p>",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_another_known_format_is_named(name):
    assert name in refusal(read, FOREIGN[name]).detail


def test_uff_with_blanks_at_the_ends_of_its_lines():
    assert_record(read(uff(VALUES).replace(b"\n", b" \r\n")), VALUES)


@pytest.mark.parametrize("order", "<>")
def test_segy_with_ibm_floats_whose_fraction_may_start_with_zeros(order):
    words = np.array([[0xC276A000], [0x41100000], [0x42010000], [0], [0x43000280]])
    assert_record(read(segy(words, order, code=1)), np.array([-118.625, 1, 1, 0, 0.15625]), T[:5])


def tdms_timed(unit):
    waveform = {"wf_increment": 1000 * T[1], "wf_xunit_string": unit}
    beside = [("G", "Time", 1000 * T, {"unit_string": unit}), ("G", "a", SIGNAL, {})]
    return tdms_of(beside), tdms_of([("G", "a", SIGNAL, waveform)])


def test_tdms_reports_the_unit_of_time_that_it_converts():
    for measurement in map(read, tdms_timed("ms")):
        assert_record(measurement, SIGNAL)
        assert measurement.time_unit == "ms"


def test_tdms_with_an_unknown_unit_of_time_is_refused():
    for content in tdms_timed("days"):
        assert "'days' is not a known unit" in refusal(read, content).detail
