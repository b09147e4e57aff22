"""A column is the time only on evidence, and a broken clock is refused with its cause."""

import re

import numpy as np
import pytest

from carleman_engine import Measurement, Problem, check
from tests.engine.input.records import CLEAN, FLUX, SECOND, T, assert_record, read, refusal, rows
from tests.engine.input.test_containers import npz
from tests.engine.input.test_reading_keys import LINE, chosen, table

BOTH = np.column_stack([FLUX, SECOND])
WAVE = np.sin(np.arange(400) / 9)
LINES = rows().splitlines(keepends=True)

NO_CLOCK = {
    "two signals": rows("{g},{f}"),
    "a first signal that only rises": rows("{f},{g}"),
    "a first signal that only decays": table("", np.exp(-T), SECOND),
    "a signal with even levels": table("", np.round(WAVE * 8) / 25, WAVE),
    "a step with even levels": table("", np.round(4 * np.tanh(np.arange(-200, 200) / 9)), WAVE),
    "named channels": table("CH1,CH2", T**2, SECOND),
    "an index from 1": table("", np.arange(1, 41), FLUX, SECOND),
    "an index from 500": table("X,CH1", np.arange(500, 540), FLUX),
    "a named index with a hole": table("sample,CH1", np.delete(np.arange(41), 7), FLUX),
    "points in steps of 2": table("Point,CH1", np.arange(100, 180, 2), FLUX),
    "a first signal that levels off": table("", 1 - np.exp(-2 * T), SECOND),
    "frames": "Frame,CH1\n" + rows("{i},{f}"),
    "a matrix whose first signal rises": npz(data=BOTH),
    "a matrix with an index": npz(data=np.column_stack([np.arange(22, 62), FLUX])),
    "settings that contradict each other": "dt,0.5\nfs,32\n\nCH1\n" + rows("{g}"),
    "a rate with a comma in it": "# Sample rate: 48,000 Hz\n" + rows("{g}"),
}


@pytest.mark.parametrize("case", NO_CLOCK)
def test_a_signal_or_an_index_is_not_taken_for_the_time(case):
    assert "no clock" in refusal(read, NO_CLOCK[case]).detail


def test_an_index_beside_the_times_may_start_anywhere():
    assert_record(read(table("", np.arange(22, 62), T, FLUX)))


def test_unnamed_random_times_may_start_before_the_release():
    t = np.sort(np.random.default_rng(0).uniform(-1, 1, 40))
    assert_record(read(rows(t=t)), FLUX[t >= 0], t[t >= 0])


STATED = {
    "beside the names": "CH1,CH2,Start,Increment,\nVolt,Volt,0.0,3.125e-02\n" + rows("{f},{g},"),
    "among the names": "CH1(V),CH2(V),t0 = 0s, tInc = 3.125e-02,\n" + rows("{f},{g},"),
    "a step": "Model,X1\nSample Interval,0.03125\nPoints,40\n\nCH1,CH2\n" + rows("{f},{g}"),
    "a step for each channel": '"HResolution",0.03125,0.03125\n"HUnit","s","s"\n\nA,B\n'
    + rows("{f},{g}"),
    "a step with its unit": "Time interval  :,31.25000mS\nn,CH1,CH2\n" + rows("{i},{f},{g}"),
    "a unit in the next cell": "Sample period,31250,us\nCH1,CH2\n" + rows("{f},{g}"),
    "a unit in the name": "# dt (ms) = 31.25\n" + rows("{f} {g}"),
    "a rate in a sentence": "Sample Rate: 32 Hz. Linear scale.\n\n" + rows("{f} {g}"),
    "a step after a word": "Sample Interval,Analog:3.125E-02\nCH1,CH2\n" + rows("{f},{g}"),
    "labels above an empty column": '"TraceName",CH1,CH2\n"Size",40,40\n"SampleRate",32,32\n'
    + '"HOffset",0,0\n"Time",10:00:00,10:00:00\n\n'
    + rows(",{f},{g}"),
    "a rate": "# Sample rate: 0.032 kHz\n" + rows("{f} {g}"),
    "decimal commas": "delta t\t0,03125\nA\tB\n" + rows("{f}\t{g}").replace(".", ","),
    "an index from 1": "Sampling Frequency (Hz)=,32\n,A,B\n"
    + table("", np.arange(1, 41), BOTH).decode(),
}


@pytest.mark.parametrize("case", STATED)
def test_the_header_gives_the_clock(case):
    measurement = read(STATED[case])
    assert_record(measurement, BOTH)
    assert measurement.clock == "header"


def test_the_header_gives_the_start_and_one_column_needs_no_name():
    measurement = read("XOrg:,-0.125\nXInc:,0.03125\nRange,1,2\nLimits,3,4\n" + rows("{g}"))
    assert_record(measurement, SECOND[4:], T[:-4])


@pytest.mark.parametrize("index", [np.arange(22, 62), np.delete(np.arange(22, 63), 9)])
def test_an_index_counts_from_the_start_that_stands_beside_the_names(index):
    header = "X,CH1,Start,Increment,\nSequence,Volt,-0.6875,0.03125"
    assert_record(read(table(header, index, FLUX)), FLUX, (index - 22) / 32)


def test_a_column_of_times_outranks_the_header():
    assert_record(read("dt,1e-5\n\n" + rows()))


def test_the_interval_adds_digits_to_a_stated_step():
    assert_record(chosen("# dt = 0.031\n" + rows("{g}"), sample_interval=T[1]), SECOND)


def test_a_stated_step_is_not_applied_twice():
    source = ("# dt = 0.03125\n" + rows("{i},{f}")).encode()
    assert "twice" in refusal(check, Problem(**LINE, time_scale=T[1]), source).detail


RUNS = {
    "numbered sets": "Set 1:Time(s),Set 1:U(V),Set 2:Time(s),Set 2:U(V)",
    "numbered runs": "Time (s) Run #1,Force (N) Run #1,Time (s) Run #2,Force (N) Run #2",
    "plots": "Time - Plot 0,Amplitude - Plot 0,Time - Plot 1,Amplitude - Plot 1",
    "as pandas renames them": "time,u,time.1,u.1",
    "short names": "t1,a,t2,b",
    "the same name": "t,a,t,b",
    "no names": "",
}


@pytest.mark.parametrize("case", RUNS)
def test_the_time_of_a_second_run_is_not_a_signal(case):
    assert_record(read(table(RUNS[case], T, FLUX, T, SECOND)), BOTH)
    slower = table(RUNS[case], T, FLUX, 1.7 * T, SECOND)
    assert "different runs" in refusal(read, slower).detail
    assert_record(chosen(slower, columns=[4]), SECOND, 1.7 * T)


@pytest.mark.parametrize("short", [0, 2])
def test_a_shorter_run_ends_in_gaps(short):
    values = np.column_stack([T, FLUX, T, SECOND])
    values[12:, short : short + 2] = np.nan
    text = table(RUNS["numbered sets"], values).replace(b"nan", b"")
    np.testing.assert_array_equal(read(text).flux, values[:, [1, 3]])
    assert_record(chosen(text, columns=[short + 2]), BOTH[:12, short // 2], T[:12])


def shifted(rows_from, by):
    return T + by * (np.arange(40) >= rows_from)


BROKEN = {
    "a reset": (rows(t=shifted(30, -T[25] - 0.01)), 31, "clock was reset"),
    "a step back": (rows(t=shifted(20, -1.5 * T[1])), 21, "runs backwards"),
    "a step back onto earlier times": (rows(t=shifted(20, -3 * T[1])), 21, "runs backwards"),
    "a counter that wraps": (rows(t=(T + 9.5) % 10), 17, "runs backwards"),
    "one wrong time": (rows(t=np.where(T[20] == T, 0.11, T)), 21, "runs backwards"),
    "another unit near 0": (
        rows(t=np.where(np.abs(T - 0.5) < 0.2, 1000, 1) * (T - 0.5)),
        11,
        "change their unit",
    ),
    "two runs": (rows() + rows("{t},{g}"), 41, "2 runs, stacked"),
    "runs with other times": (
        rows() + rows("{t},{g}", t=T**2) + rows(t=T + 0.01),
        41,
        "3 runs",
    ),
    "runs under titles": (rows() + "Step 2 (Run: 2/2)\n" + rows("{t},{g}"), 42, "stacked"),
    "runs under headers": (rows() + "t,flux\n" + rows("{t},{g}"), 42, "stacked"),
    "min-max pairs": (rows("{t},{f}\n{t},9"), 2, "min-max pairs"),
    "rounded times": (rows("{t:.1f},{g}"), 2, "rounded to too few digits"),
}


@pytest.mark.parametrize("case", BROKEN)
@pytest.mark.parametrize("header", ["t,flux\n", ""])
def test_a_broken_clock_is_refused_with_its_cause(case, header):
    text, line, words = BROKEN[case]
    fault = refusal(read, header + text)
    if header or "no clock" not in fault.detail:
        assert words in fault.detail and fault.line == line + bool(header)


def test_arrays_are_held_to_the_same_order():
    stacked = Measurement(np.append(T, T + 0.01), np.append(FLUX, SECOND))
    assert "stacked" in refusal(read, stacked).detail


@pytest.mark.parametrize(
    "lines",
    [LINES[20:] + LINES[:20], [*LINES[:5], LINES[6], LINES[5], *LINES[7:]], LINES * 2],
    ids=["two parts swapped", "two rows swapped", "all rows twice"],
)
def test_rows_that_sort_to_one_clock_are_sorted(lines):
    assert_record(read("t,flux\n" + "".join(lines)))


def test_min_max_columns_and_headers_are_named():
    pairs = table("in s,C1 MIN in V,C1 MAX in V", T, FLUX, FLUX + 1)
    assert "min-max" in refusal(read, pairs).detail
    assert_record(chosen(pairs, columns=["C1 MIN"]))
    assert "min-max" in refusal(read, "Point Format,ENV\n" + CLEAN).detail


@pytest.mark.parametrize("digits", [".1f", ".1e"])
def test_the_interval_restores_rounded_times(digits):
    text = "t,flux\n" + rows("{t:" + digits + "},{f}")
    assert_record(chosen(text, sample_interval=T[1]))
    assert refusal(chosen, text, sample_interval=1.5 * T[1]).pointer == "/problem/sample_interval"


def stamps(pattern, start="2026-01-31T23:59:59.5"):
    times = np.datetime64(start) + (T * 1e6).astype("timedelta64[us]")
    return "".join(
        f"{pattern.format(t=t, f=f)}\n" for t, f in zip(times.tolist(), FLUX, strict=True)
    )


TIMES_OF_DAY = {
    "ISO": "time,flux\n" + stamps("{t:%Y-%m-%dT%H:%M:%S.%f}Z,{f}"),
    "ISO and a zone": stamps("{t:%Y-%m-%d %H:%M:%S.%f}+01:00,{f}"),
    "ISO and spaces": "SERIES A, 40 samples\n" + stamps("{t:%Y-%m-%dT%H:%M:%S.%f}  {f}"),
    "the day first": "Zeit;U\n" + stamps("{t:%d.%m.%Y %H:%M:%S,%f};{f}"),
    "the month first": "Timestamp,U\n" + stamps("{t:%m/%d/%Y %I:%M:%S.%f %p},{f}"),
    "no date": stamps("{t:%H:%M:%S.%f}\t{f}"),
    "no hour": "time,flux\n" + stamps("{t:%M:%S.%f},{f}"),
    "a column of dates": "Date,Time,U\n" + stamps("{t:%d/%m/%Y},{t:%H:%M:%S.%f},{f}"),
    "below settings": "Points,40\nRange,10\nGain,2\nDate/Time,U\n" + stamps("{t:%F %T.%f},{f}"),
    "after an index": "Sample,Date/Time,AI0\n"
    + "".join(f"{k},{row}\n" for k, row in enumerate(stamps("{t:%F %T.%f},{f}").splitlines(), 1)),
}


@pytest.mark.parametrize("form", TIMES_OF_DAY)
def test_times_of_day_count_from_the_first_also_past_midnight(form):
    measurement = read(TIMES_OF_DAY[form])
    assert_record(measurement)
    assert (measurement.clock, measurement.time_unit) == ("dates", "s")


def test_times_of_day_to_the_second_need_the_interval():
    text = stamps("{t:%H:%M:%S},{f}")
    assert "rounded" in refusal(read, text).detail
    assert_record(chosen(text, sample_interval=T[1]))


def test_a_date_that_jumps_is_not_guessed():
    text = stamps("{t:%d/%m/%Y %T.%f},{f}", "2026-01-02T10:00")
    fault = refusal(read, text.replace("02/01", "01/02", 20))
    assert fault.line == 21 and "does not follow" in fault.detail


def test_an_index_that_starts_again_below_a_stated_clock_is_a_second_run():
    header = "X,CH1,Start,Increment,\nSequence,Volt,0,0.03125\n"
    assert "2 runs, stacked" in refusal(read, header + rows("{i},{f},") + rows("{i},{g},")).detail


def test_a_count_of_records_after_the_time_is_not_a_signal():
    assert_record(read(table("t,Datensatz,P", T, np.arange(500, 540), FLUX)))


def test_seconds_in_the_line_above_one_column_do_not_make_it_the_time():
    header = "Sample Rate: 32 Hz.\nLength processed: 40 samples 1.25 seconds.\n\n"
    assert_record(read(header + rows("{g}")), SECOND)


@pytest.mark.parametrize(("row", "fill"), [(20, -999.25), (39, 1e20)])
def test_a_fill_value_among_the_times_is_a_gap(row, fill):
    measurement = read("t,flux\n" + rows(t=np.where(T[row] == T, fill, T)))
    assert_record(measurement, np.delete(FLUX, row), np.delete(T, row))
    assert "Skipped 1 of 40" in measurement.warnings[0].message


def test_durations_with_their_unit_in_each_cell_are_named():
    assert "duration" in refusal(read, "Time,P\n" + rows("{t} sec,{f}")).detail


@pytest.mark.parametrize("mark", ".,")
def test_times_of_day_beside_decimal_commas(mark):
    text = rows("2026-01-31;12:00:0{t:.5f};{f}").replace(".", ",")
    assert_record(read("Date;Time;P\n" + re.sub(r"(:0\d),", rf"\1{mark}", text)))


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,P\n" + rows("2026-01-31,12:00:0{t:.5f},{f}").replace(",-3.1", ",ca. -3.1", 1),
        "Run 1:Time,Run 1:P,Run 2:Time,Run 2:P\nca. " + rows("{t},{f},{t},{g}"),
    ],
    ids=["dates", "runs"],
)
def test_a_first_row_with_text_in_it_is_not_passed_over(text):
    assert refusal(read, text).line == 2


def test_an_index_counts_from_the_stated_start_wherever_it_stands():
    header = "CH1,X,Start,Increment\nVolt,Sequence,-0.6875,0.03125"
    assert_record(read(table(header, FLUX, np.arange(22, 62))))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_clock_that_rises_only_in_copied_rows_is_sorted():
    assert_record(read("t,flux\n" + "".join(LINES[k] for k in (1, 0, 1))), FLUX[:2], T[:2])


@pytest.mark.parametrize(
    "header",
    [
        "Horizontal Units,ms\nt0,-0.125 s\ndt,31.25",
        "Horizontal Units,ms\nt0,-125\ndt,31250 us",
        "Horizontal Units,ms\nt0,-125\nSample rate,32",
        "t0,-125 ms\ndt,31250 us",
        "t0,-0.125\nSample rate,32",
    ],
)
@pytest.mark.parametrize("names", ["CH1,CH2\n", ""])
def test_a_start_and_a_step_each_have_their_own_unit(header, names):
    assert_record(read(f"{header}\n\n{names}" + rows("{f},{g}")), BOTH[4:], T[:-4])


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("t0,-125\ndt,31.25 ms", "start of -125 with no unit"),
        ("Horizontal Units,days\ndt,0.5", "'days' is not a known unit"),
    ],
)
def test_a_stated_clock_in_a_doubtful_unit_is_refused(header, words):
    assert words in refusal(read, f"{header}\n\nCH1,CH2\n" + rows("{f},{g}")).detail
