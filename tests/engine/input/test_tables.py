"""Each form of a wide table gives the numbers of the clean one."""

import numpy as np
import pytest

from carleman_engine import InputError, read_measurement
from tests.engine.input.records import (
    CLEAN,
    FLUX,
    SECOND,
    T,
    assert_record,
    read,
    rows,
    with_line,
)

TABS, SEMICOLONS, SPACES = (CLEAN.replace(",", separator) for separator in "\t; ")
LINES = rows().splitlines(keepends=True)
TEKTRONIX_SETTINGS = ["Record Length,4.0e+01,", "Sample Interval,3.125e-02,", ",,", "Source,CH1,"]

FORMS = {
    "clean": CLEAN,
    "UTF-8 with a BOM": CLEAN.encode("utf-8-sig"),
    "a BOM and no header": rows().encode("utf-8-sig"),
    "UTF-16": TABS.encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 without a BOM": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": ("Mesure à 20 °C\n" + CLEAN).encode("cp1252"),
    "a long preamble in Windows-1251": ("Протокол измерения\n" * 20 + CLEAN).encode("cp1251"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 7),
    "no last line end": CLEAN.rstrip(),
    "a DOS end mark": CLEAN + "\x1a",
    "semicolons": SEMICOLONS,
    "tabs": TABS,
    "runs of tabs": "t\t\tflux\n" + rows("{t}\t\t{f}"),
    "one space": SPACES,
    "runs of spaces": "    t         flux\n" + rows("{t:9.5f} {f:12.5f}  "),
    "tabs and spaces": "t flux\n" + rows(" {t} \t {f}"),
    "a space after each comma": CLEAN.replace(",", ", "),
    "spaces around each comma": CLEAN.replace(",", " , "),
    "a Markdown table": "| t | flux |\n|---|---:|\n" + rows("| {t} | {f} |"),
    "a code fence": f"```csv\n{CLEAN}```\n",
    "decimal commas and semicolons": SEMICOLONS.replace(".", ","),
    "decimal commas and tabs": TABS.replace(".", ","),
    "decimal commas and spaces": SPACES.replace(".", ","),
    "decimal commas and no header": rows("{t};{f}").replace(".", ","),
    "decimal commas in quotes": '"t","flux"\n' + rows('"{t}","{f}"').replace(".", ","),
    "decimal commas in one column": "t;flux\n"
    + "".join(f"{t};{str(f).replace('.', ',')}\n" for t, f in zip(T, FLUX, strict=True)),
    "quoted numbers": '"t","flux"\n' + rows('"{t}","{f}"'),
    "quoted numbers and spaces": '"t" "flux"\n' + rows('"{t}" "{f}"'),
    "a trailing separator": CLEAN.replace("\n", ",\n"),
    "a trailing separator on the rows": "t;flux\n" + rows("{t};{f};"),
    "a trailing separator on the header": "t;flux;\n" + rows("{t};{f}"),
    "a trailing separator on some rows": CLEAN.replace("5\n", "5,\n"),
    "an empty first column": ",t,flux\n" + rows(",{t},{f}"),
    "a sep line": "sep=;\n" + SEMICOLONS,
    "a sep line and no header": "sep=;\n" + rows("{t};{f}"),
    "exponents": "t,flux\n" + rows("{t:+.8E},{f:+.8E}"),
    "Fortran exponents": rows(" {t:.8E}  {f:.8E}").replace("E", "D"),
    "Fortran exponents in lower case": rows("{t:.8e},{f:.8e}").replace("e", "d"),
    "a Unicode minus": CLEAN.replace("-", "−"),
    "a dash for a minus": CLEAN.replace("-", "–"),
    "no leading zeros": CLEAN.replace("\n0.", "\n.").replace("-0.", "-."),
    "no header": rows(),
    "no header and spaces": rows("{t} {f}"),
    "no header and the time last": rows("{f},{t}"),
    "capitals": "TIME,FLUX\n" + rows(),
    "a capital T": "Flux,T\n" + rows("{f},{t}"),
    "German": "Fluss;Zeit\n" + rows("{f};{t}"),
    "Russian": ("Поток;Время\n" + rows("{f};{t}")).encode("cp1251"),
    "Chinese": ("通量,时间\n" + rows("{f},{t}")).encode("gbk"),
    "a language that is not known": "muda,mtiririko\n" + rows(),
    "that language with the time last": "mtiririko,muda\n" + rows("{f},{t}"),
    "x and y": "x,y\n" + rows(),
    "t and x": "t,x\n" + rows(),
    "a header in a # comment": "# flux t\n" + rows("{f} {t}"),
    "a header in a % comment": "% flux, t\n" + rows("{f},{t}"),
    "a commented header with other separators": "# i,flux,t\n" + rows("{i} {f} {t}"),
    "a labelled header": "# columns: flux, t, other\n" + rows("{f},{t},{g}"),
    "a comment between header and rows": "flux,t\n# run 3, 20 C\n" + rows("{f},{t}"),
    "a title": "Cable test, run 3\n\n" + CLEAN,
    "a title of two words and no header": "Flux measurement\n" + rows("{t} {f}"),
    "a padded title": "Cable test;;\n;;\n" + SEMICOLONS.replace("\n", ";\n"),
    "a preamble": "Model,MSO54\nSample Interval,0.03125\nTime,12:30:01\nPoints,40\n\n" + CLEAN,
    "a preamble and no header": "Date,2026-01-05\nTime,12:30:01\nPoints,40\n" + rows(),
    "a preamble longer than the table": "".join(f"Setting {i},{i}\n" for i in range(99)) + CLEAN,
    "numbers in the preamble": "40,2\n" + CLEAN,
    "a count above the rows": "40\n" + rows("{t} {f}"),
    "a row of units": "t,flux\ns,1/m\n" + rows(),
    "a row of units with a number": "t,flux\ns,1\n" + rows(),
    "a row of dashes for units": "t,flux\n-,-\n" + rows(),
    "a row of group names": "Clock,Sensor\n" + CLEAN,
    "blank rows": CLEAN.replace("5\n", "5\n\n  \n,\n"),
    "comments among the rows": CLEAN.replace("5\n", "5\n# gain changed, 2\n"),
    "a repeated header": "t,flux\n" + "".join(LINES[:20]) + "t,flux\n" + "".join(LINES[20:]),
    "a footer": CLEAN + "\nEnd of data\nMean,0.25\nExported by Logger 2.1\n",
    "a count below the rows": SPACES + "40 rows\n",
    "a pandas index": ",t,flux\n" + rows("{i},{t},{f}"),
    "a pandas index read and saved again": ",Unnamed: 0,t,u\n" + rows("{i},{i},{t},{f}"),
    "a pandas index after filtering": ",t,u\n" + rows("{i}7,{t},{f}"),
    "a pandas index and no header": rows("{i},{t},{f}"),
    "pandas' numbered columns": "0,1\n" + rows(),
    "pandas' numbered columns and index": ",0,1\n" + rows("{i},{t},{f}"),
    "a pandas series": ",flux\n" + rows(),
    "R's row names": '"t" "flux"\n' + rows('"{i}" {t} {f}'),
    "another order": "flux,t\n" + rows("{f},{t}"),
    "an extra column": "t,pressure,flux\n" + rows("{t},{g},{f}"),
    "an extra column of errors": "t,flux,flux_std\n" + rows("{t},{f},{g}"),
    "an extra temperature": "t (s),T (K),flux\n" + rows("{t},{g},{f}"),
    "an extra column of text": "t,flux,who\n" + rows('{t},{f},"Lab 2, bench {i}"'),
    "an extra column of text first": "site,t,flux\n" + rows("north,{t},{f}"),
    "a note beside an unnamed flux": "t,CH1,note\n" + rows("{t},{f},ok"),
    "a note on one row": with_line(9, LINES[7].strip() + ",door slammed", "t,flux,x2\n" + rows()),
    "a time of day beside the time": "Date,Time,Elapsed (s),flux\n"
    + rows("05.01.2026,12:00:{i:02},{t},{f}"),
    "unsorted times": "t,flux\n" + "".join(np.random.default_rng(0).permutation(LINES)),
    "falling times and no header": "".join(reversed(LINES)),
    "a repeated row": CLEAN + LINES[5],
    "samples before the release": "t,flux\n-0.0625,0\n-0.03125,\n" + rows(),
    "a zero that is missed by rounding": with_line(2, f"-1.3e-19,{FLUX[0]}"),
    "times along a row": " ".join(map(str, T)) + "\n" + " ".join(map(str, FLUX)),
    "times along a labelled row": ",".join(map(str, ["t (ms)", *1000 * T]))
    + "\n"
    + ",".join(map(str, ["flux", *FLUX])),
    "Keysight": "x-axis,1\nsecond,Volt\n" + rows("{t:+.6E},{f:+.6E}"),
    "LeCroy": "LECROYWR,123,Waveform\nSegments,1,SegmentSize,40\nSegment,TrigTime,Since\n"
    "#1,05-Jan-2026 12:00:00,0\nTime,Ampl\n" + rows(),
    "Rohde & Schwarz": "in s,C1 in V\n" + rows(),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,3.125e-02\n" + rows("{i},{f},"),
    "Tektronix": "".join(
        f"{(TEKTRONIX_SETTINGS[i:] or [',,'])[0]},  {line.strip()},\n"
        for i, line in enumerate(LINES)
    ),
    "LabVIEW": "LabVIEW Measurement\t\nTime\t12:00:00\n***End_of_Header***\t\n\nSamples\t40\t\n"
    "X_Value\tVoltage\tComment\n" + rows("{t}\t{f}"),
    "COMSOL": "% Model:   cable.mph\n% Table:   Probe Table 1\n"
    "% Time (s)              Gradient of u, x component (1/m), Point: 1\n" + rows("{t:<22} {f}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_numbers(form):
    measurement = read(FORMS[form])
    assert_record(measurement)
    assert measurement.warnings == ()


TWO_SENSORS = {
    "named": "t,flux_1,flux_2\n" + rows("{t},{f},{g}"),
    "numbered in another order": "flux_2,flux_1,t\n" + rows("{g},{f},{t}"),
    "beside an extra column": "t,Flux left,pressure,Flux right\n" + rows("{t},{f},{i}.5,{g}"),
    "channels": "Time,CH1,CH2\n" + rows("{t},{f},{g}"),
    "transducers": "time,T1,T2\n" + rows("{t},{f},{g}"),
    "named by position": "t,0.0,1.0\n" + rows("{t},{f},{g}"),
    "named by a coordinate": "t,flux at x=1,flux at x=0\n" + rows("{t},{f},{g}"),
    "named by a place": "t,flux @ 2,flux @ 1\n" + rows("{t},{f},{g}"),
    "named by a length": "t,flux_1m,flux_0m\n" + rows("{t},{f},{g}"),
    "named as a function": 't,"ux(1,t)","ux(0,t)"\n' + rows("{t},{f},{g}"),
    "COMSOL's points": '% Time (s),"ux, Point: (1)","ux, Point: (0)"\n' + rows("{t},{f},{g}"),
    "indexed in another order": "t,flux[1],flux[0]\n" + rows("{t},{g},{f}"),
    "numbered by a key": "t,flux sensor=2,flux sensor=1\n" + rows("{t},{g},{f}"),
    "each with its time": "t,flux_1,t,flux_2\n" + rows("{t},{f},{t},{g}"),
    "no header": rows("{t} {f} {g}"),
    "decimal commas": rows("{t};{f};{g}").replace(".", ","),
    "COMSOL": '% Model,a.mph\n% Time (s),"ux, Point: (0)","ux, Point: (1)"\n' + rows("{t},{f},{g}"),
}


@pytest.mark.parametrize("form", TWO_SENSORS)
def test_two_sensors_keep_their_order(form):
    assert_record(read(TWO_SENSORS[form]), np.column_stack([FLUX, SECOND]))


@pytest.mark.parametrize(
    ("header", "encoding", "unit", "per_second"),
    [
        ("t (s),flux", "utf-8", "s", 1),
        ("t (ms),flux", "utf-8", "ms", 1e3),
        ("time [µs],flux [1/m]", "utf-8", "µs", 1e6),
        ("time [μs],flux", "utf-16", "µs", 1e6),
        ("time [µs],flux", "cp1252", "µs", 1e6),
        ("time [µs],flux", "cp850", "µs", 1e6),
        ("time [Âµs],flux", "utf-8", "µs", 1e6),
        ("時間 (μs),flux", "cp932", "µs", 1e6),
        ("Время (мс),Поток", "cp1251", "ms", 1e3),
        ("Zeit in Millisekunden,Fluss", "utf-8", "ms", 1e3),
        ("TIME (MS),FLUX", "utf-8", "ms", 1e3),
        ("t/ms,flux", "utf-8", "ms", 1e3),
        ("time_us,flux", "utf-8", "µs", 1e6),
        ("TimeNs,flux", "utf-8", "ns", 1e9),
        ('"t, msec",flux', "utf-8", "ms", 1e3),
        ("Time(min),flux", "utf-8", "min", 1 / 60),
        ("muda (ms),mtiririko", "utf-8", "ms", 1e3),
        ('"Time\n(ms)","Flux\n(1/m)"', "utf-8", "ms", 1e3),
        ("t,flux\nms,1/m", "utf-8", "ms", 1e3),
        ("Time,Channel A\n(us),(V)\n", "utf-8", "µs", 1e6),
        ("muda,mtiririko\n[ms],[V]", "utf-8", "ms", 1e3),
        ("# t flux\n# ms V", "utf-8", "ms", 1e3),
        ("Horizontal Units,ms\nTIME,CH1", "utf-8", "ms", 1e3),
        ("# Time (ms) and the slope at the far end", "utf-8", "ms", 1e3),
        ("Sample time (ms): 31.25", "utf-8", None, 1),
        ("t (a.u.),flux", "utf-8", None, 1),
        ("t [-],flux (ms)", "utf-8", None, 1),
    ],
)
def test_a_unit_of_time_is_converted_and_reported(header, encoding, unit, per_second):
    measurement = read(f"{header}\n{rows(t=T * per_second)}".encode(encoding))
    assert_record(measurement)
    assert measurement.time_unit == unit


@pytest.mark.parametrize(
    "header", ["t (ms) flux (1/m)", "t [ms]   flux", "# t / ms flux", "t flux\n(ms) (V)"]
)
def test_a_unit_is_found_between_spaces(header):
    assert_record(read(f"{header}\n{rows('{t} {f}', t=T * 1000)}"))


def test_uneven_times_and_a_late_start_are_kept():
    t = 0.01 + T**2
    assert_record(read(rows(t=t)), t=t)


def test_whole_times_are_not_taken_for_an_index():
    t = np.arange(40.0)
    assert_record(read(rows("{i},{f},{g}")), np.column_stack([FLUX, SECOND]), t)


def test_a_first_row_of_0_and_1_is_a_sample_if_the_flux_continues_from_it():
    text = "0,1\n" + "".join(f"{t},{np.cos(t)}\n" for t in T[1:])
    assert_record(read(text), np.cos(T))


@pytest.mark.parametrize(
    "cells",
    [("1,234.5", "999.5"), ("1.234,5", "999,5"), ("1\u202f234,5", "999,5"), ("1'234.5", "999.5")],
)
def test_thousands_separators_are_read_where_they_are_certain(cells):
    text = "t;flux\n" + "".join(f"{t};{cell}\n" for t, cell in enumerate(cells * 3))
    assert read(text).flux[:2, 0].tolist() == [1234.5, 999.5]


@pytest.mark.parametrize(
    "gap",
    ["", " ", "NaN", "nan", "NA", "n/a", "#N/A", "#DIV/0!", "-inf", "-1.#IND", "9.9e37", "-9999"],
)
@pytest.mark.parametrize("line", [2, 17, 41])
def test_a_gap_is_skipped_with_a_warning(gap, line):
    measurement = read(with_line(line, f"{T[line - 2]},{gap}"))
    assert_record(measurement, np.delete(FLUX, line - 2), np.delete(T, line - 2))
    (warning,) = measurement.warnings
    assert warning.code == "samples_skipped"
    assert f"line {line}" in warning.message


@pytest.mark.parametrize("row", [",1.5", "#N/A,1.5", "NaN,NaN", "0.3"])
def test_a_row_without_its_time_or_cut_short_is_skipped_with_a_warning(row):
    measurement = read(with_line(12, row))
    assert_record(measurement, np.delete(FLUX, 10), np.delete(T, 10))
    assert "line 12" in measurement.warnings[0].message


def test_a_short_row_does_not_shift_a_value_to_another_sensor():
    measurement = read(with_line(11, f"{T[10]} {SECOND[10]}", rows("{t} {f} {g}")))
    assert T[10] not in measurement.t
    assert measurement.warnings


def test_blocks_of_a_large_file_agree_whether_or_not_they_are_regular():
    t = np.arange(30_000) / 1024
    flux = np.round(np.sin(t), 6)
    lines = [f"{a};{b}".replace(".", ",") for a, b in zip(t.tolist(), flux.tolist(), strict=True)]
    lines[20_000] = "# pause"
    lines[25_000] += ";"
    assert_record(read("\n".join(lines)), np.delete(flux, 20_000), np.delete(t, 20_000))


def test_every_digit_of_a_number_counts():
    random = np.random.default_rng(0)
    flux = random.normal(size=3000) * 10.0 ** random.integers(-30, 30, 3000)
    text = "".join(f"{k},{value!r}\n" for k, value in enumerate(flux.tolist()))
    assert np.array_equal(read_measurement(text.encode()).flux[:, 0], flux)


def test_a_short_row_and_a_long_row_do_not_make_two_whole_ones():
    rows = [f"{k},{k + 0.5},{k + 0.25}" for k in range(40)]
    rows[20:22] = ["20,20.5", "20.25,21,21.5,21.25"]
    with pytest.raises(InputError, match="4 cells"):
        read_measurement("\n".join(rows).encode())
