"""COMSOL's tables, with a row for each time, and its data exports, with one for each point."""

import numpy as np
import pytest

from carleman_engine import Problem
from carleman_engine.formats.reader import read_for
from tests.engine.input.records import FLUXES, SENSORS, T, assert_record, read, refusal
from tests.engine.input.responses import as_saved

PREAMBLE = "% Model:              duct.mph\n% Version:            COMSOL 6.1.0.252\n"


def padded(cells):
    """A cell that fills its 25 characters is followed by one space."""
    return "".join(f"{cell:<24} " for cell in cells).rstrip()


def written(names, rows, join=padded):
    header = "% " + join(names)
    return PREAMBLE + "".join(
        f"{line}\n" for line in [header, *(join(map(repr, row)) for row in rows)]
    )


WHOLE = 10 * np.arange(40)
NAMES = {
    "points": ["Pressure (Pa), Point: (0, 0.5)", "Pressure (Pa), Point: (1, 0.5)"],
    "numbered points": ["Total pressure (Pa), Point: 4", "Total pressure (Pa), Point: 7"],
    "no unit": ["Dependent variable on the left", "Dependent variable on the right"],
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("join", [padded, ",".join])
@pytest.mark.parametrize("parameter", [[], ["c0 (m/s)"]])
def test_a_table_with_long_names_keeps_its_clock(name, join, parameter):
    rows = [
        [*[343] * len(parameter), t, *row]
        for t, row in zip(WHOLE.tolist(), FLUXES[:, :2].tolist(), strict=True)
    ]
    measurement = read(written([*parameter, "Time (µs)", *NAMES[name]], rows, join))
    assert_record(measurement, FLUXES[:, :2], WHOLE / 1e6)


def test_whole_times_under_too_few_names_are_no_row_numbers():
    rows = "".join(f"{t} {a} {b}\n" for t, (a, b, _) in zip(WHOLE, FLUXES, strict=True))
    assert "Name every column" in refusal(read, "time signals\n" + rows).detail


def export(patterns, values=FLUXES, join=padded, times=T, sensors=SENSORS):
    solutions = enumerate(times.tolist(), 1)
    names = [pattern.format(n=n, t=t) for n, t in solutions for pattern in patterns]
    return written(["x", "y", *names], np.c_[sensors, values.T].tolist(), join)


STAMPS = {
    "p (Pa) @ t={t}, c0=343": 1,
    "p @ t={t} ms, c0=343 m/s, L=0.5": 1e-3,
    "p (Pa) @ c0=343, t={t}": 1,
    "p (Pa) @ {n}: Time={t} s, c0=343": 1,
    "p @ {n}: c0=343 m/s, t={t} µs": 1e-6,
}


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("join", [padded, ",".join, ";".join])
def test_an_export_with_parameters_or_numbered_solutions(stamp, join):
    assert_record(read(export([stamp], join=join)), FLUXES, STAMPS[stamp] * T, SENSORS)


def test_an_export_as_people_save_it():
    for content in as_saved(export(["p (Pa) @ t={t}, c0=343"], join=",".join)).values():
        assert_record(read(content), FLUXES, sensors=SENSORS)


def test_an_export_of_one_point():
    text = export(["p @ {n}: Time={t} s"], FLUXES[:, :1], sensors=SENSORS[:1])
    assert_record(read(text), FLUXES[:, :1], sensors=SENSORS[:1])


TWICE = np.stack([FLUXES, -FLUXES], axis=1).reshape(80, 3)


@pytest.mark.parametrize("join", [padded, ",".join])
def test_among_several_expressions_the_problem_chooses(join):
    text = export(["p (Pa) @ t={t}", "px (Pa/m) @ t={t}"], TWICE, join)
    assert "2 expressions at each time" in refusal(read, text).detail
    problem = Problem(domain=[[0, 1], [0, 1]], initial_displacement="1 + x", columns=[5, 6, 7])
    assert_record(read_for(problem, text.encode()), -FLUXES, sensors=SENSORS)


@pytest.mark.parametrize(
    ("patterns", "words"),
    [
        (["p @ t={t}, c0=343", "p @ t={t}, c0=350"], "2 runs"),
        (["p @ {n}: Time={t} s, c0=343", "p @ {n}: Time={t} s, c0=350"], "2 runs"),
        (["p @ t={t}, gas=air", "p @ t={t}, gas=neon"], "differ in more than the time"),
        (["p @ freq={t}", "px @ freq={t}"], "gives no time"),
        (["p @ {n}", "px @ {n}"], "gives no time"),
    ],
)
def test_an_export_that_is_not_one_run_in_time_is_refused(patterns, words):
    assert words in refusal(read, export(patterns, TWICE)).detail
