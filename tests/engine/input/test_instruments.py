"""Layouts that instruments write, and the numbers that they put in place of a sample."""

import numpy as np
import pytest

from carleman_engine import FrequencyResponse
from tests.engine.input.records import FLUX, SECOND, T, assert_record, read, refusal, rows
from tests.engine.input.test_containers import xlsx
from tests.engine.input.test_reading_keys import chosen, table

BOTH = np.column_stack([FLUX, SECOND])


def segment(names, body, count=2, **changed):
    header = {"Samples": "40", "Time": "10:00:00.25", "X_Dimension": "Time", "X0": "0.0E+0"}
    header = header | {"Delta_X": "0.031250"} | changed
    lines = [
        "\t".join([key, *(cells if isinstance(cells, list) else [cells] * count), ""])
        for key, cells in header.items()
    ]
    return "\n".join(["\t", f"Channels\t{count}", *lines, "***End_of_Header***", names, body])


def lvm(*segments):
    top = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nTime\t10:00:00.25\n"
    return top + "***End_of_Header***\t\n" + "".join(segments)


NAMES = "X_Value\ta\tb\tComment"
NO_X = rows("\t{f}\t{g}").splitlines(keepends=True)
HALVES = "".join(NO_X[:20]), "".join(NO_X[20:])
ONE_X = lvm(segment(NAMES, rows("{t}\t{f}\t{g}")))
LABVIEW = {
    "one X column": ONE_X,
    "no X column": lvm(segment(NAMES, "".join(NO_X))),
    "an X column each": lvm(segment("X_Value\ta\tX_Value\tb\tComment", rows("{t}\t{f}\t{t}\t{g}"))),
    "decimal commas": lvm(segment(NAMES, "".join(NO_X))).replace(".", ","),
    "commas between": ONE_X.replace("\t", ","),
    "a comment": lvm(segment(NAMES, rows("{t}\t{f}\t{g}").replace("\n", "\tfirst run\n", 1))),
    "an empty channel": lvm(
        segment(
            "X_Value\ta\tUntitled\tb\tComment",
            rows("\t{f}\t\t{g}"),
            3,
            Samples=["40", "0", "40"],
            Delta_X=["0.031250", "1.000000", "0.031250"],
        )
    ),
    "segments": lvm(segment(NAMES, HALVES[0]), segment(NAMES, HALVES[1], X0="6.25E-1")),
    "segments by the time of day": lvm(
        segment(NAMES, HALVES[0]), segment(NAMES, HALVES[1], Time="10:00:00.875")
    ),
    "in a workbook": xlsx(A=[line.split("\t") for line in ONE_X.splitlines()]),
}


@pytest.mark.parametrize("form", LABVIEW)
def test_labview(form):
    assert_record(read(LABVIEW[form]), BOTH)
    assert_record(chosen(LABVIEW[form], columns=["b"]), SECOND)


def test_labview_starts_at_x0():
    text = lvm(segment("X_Value\ta\tComment", rows("\t{g}"), 1, X0="-1.25E-1"))
    assert_record(read(text), SECOND[4:], T[:-4])


@pytest.mark.parametrize("body", ["".join(NO_X), rows("{t}\t{f}\t{g}")], ids=["no X", "one X"])
def test_labview_segments_that_start_again_are_runs(body):
    again = segment(NAMES, body.replace("\t-", "\t"), Time="10:05:00.25")
    assert "2 runs, stacked" in refusal(read, lvm(segment(NAMES, body), again)).detail


def test_labview_channels_at_two_rates_are_refused():
    text = lvm(segment(NAMES, rows("{t}\t{f}\t{g}"), Delta_X=["0.031250", "0.5"]))
    assert "no common clock" in refusal(read, text).detail


def test_a_labview_spectrum_is_not_a_record_in_time():
    text = lvm(segment("X_Value\treal\timaginary", rows("{t}\t{f}\t{g}"), X_Dimension="Frequency"))
    assert isinstance(read(text), FrequencyResponse)


def beside(settings, lines, empty=",,"):
    return [f"{(settings[k:] or [empty])[0]},{line}" for k, line in enumerate(lines)]


SETTINGS = ["Record Length,40,", "Sample Interval,CH1:31.25 CH2:31.25,", "Horizontal Units,ms,"]
SETTINGS += [",,", "Vertical Scale,1.0,", '"Model","A, B",', "Offset,0,V"]
AT_LEFT = {
    "names and units": beside(
        SETTINGS, ["Source,CH1,CH2", "ms,Volt,Volt", *rows("{t},{f},{g}", t=1000 * T).split()]
    ),
    "no names": beside(SETTINGS, rows("{t},{f},{g}", t=1000 * T).split()),
    "a block for each channel": map(
        ",,".join,
        zip(
            *(beside(SETTINGS, rows(p, t=1000 * T).split()) for p in ("{t},{f}", "{t},{g}")),
            strict=True,
        ),
    ),
}


@pytest.mark.parametrize("form", AT_LEFT)
def test_settings_in_columns_beside_the_rows(form):
    assert_record(read("\n".join(AT_LEFT[form])), BOTH)


@pytest.mark.parametrize(
    ("header", "name"),
    [("X,CH1,CH2\nSecond,Volt,Volt", "CH2"), ("x-axis,3,4\nsecond,Volt,Volt", "4")],
)
def test_the_names_are_those_above_the_units(header, name):
    assert_record(chosen(table(header, T, BOTH), columns=[name]), SECOND)


FILLS = [
    1e20,
    -1e30,
    9.96921e36,
    -3.4028235e38,
    -(2**31),
    -2.14748e9,
    -32768,
    65535,
    -999.25,
    -7999,
]


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("size", [1, 500])
def test_a_fill_value_is_a_gap_with_a_warning(fill, size):
    flux = size * SECOND + 2 * size
    flux[[0, 11, 12, 13]] = fill
    measurement = read(table("t,flux", T, flux))
    assert_record(measurement, flux[flux != fill], T[flux != fill])
    assert "Skipped 4 of 40" in measurement.warnings[0].message


def test_a_fill_value_is_judged_in_its_own_column():
    flux = np.column_stack([1e5 * FLUX, np.where(T[9] == T, -999.25, SECOND)])
    assert np.argwhere(np.isnan(read({"t": T, "flux": flux}).flux)).tolist() == [[9, 1]]


@pytest.mark.parametrize(
    "flux",
    [np.clip(np.round(30000 * SECOND), -32768, 32767), 999 + SECOND - SECOND[7], 1e20 * SECOND],
    ids=["clipped", "passing through 999", "huge"],
)
def test_a_true_value_is_not_taken_for_a_fill_value(flux):
    assert_record(read({"t": T, "flux": flux}), flux)


def test_a_small_fill_value_counts_only_with_its_sign():
    assert len(read({"t": T, "flux": np.where(T[9] == T, -99.99, FLUX)}).t) == 39
    assert len(read({"t": T, "flux": np.where(T[9] == T, 99.99, FLUX)}).t) == 40
