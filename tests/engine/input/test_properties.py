"""Any input gives either a value or an InputError, and what was written is what is read."""

import contextlib
import json
import math
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from carleman_engine import InputError, Measurement, Problem, read_problem
from carleman_engine.problem.fields import make_field
from carleman_engine.records.matching import match
from tests.engine.input import test_containers, test_long_tables, test_problem, test_tables
from tests.engine.input.records import FLUXES, SENSORS, T, assert_record, read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXAMPLES = int(os.environ.get("CARLEMAN_TEST_EXAMPLES", "150"))
seeded = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

PIECES = [
    *("0", "1", "2", "0.5", "-3.25", "1,5", "1e308", "1e-320", "1D3", "nan", "inf", "−", "٣", "²"),
    *(",", ",", ";", "\t", " ", "|", "\n", "\n", "\n", "\r", '"', "#", "%", "\x0b", "\xa0", "{"),
    *("t", "x", "y", "flux", "time (ms)", "sensor", "index", "sep=", "Start", "Increment", "[s]"),
]
TABLES = [
    form.encode()
    for forms in (test_tables.FORMS, test_tables.TWO_SENSORS, test_long_tables.FORMS)
    for form in forms.values()
    if isinstance(form, str)
]


def assert_sound_or_refused(content):
    try:
        measurement = read(content)
    except InputError as error:
        assert all(fault.detail.encode() for fault in error.faults)
        return
    assert measurement.t[0] >= 0 and (np.diff(measurement.t) > 0).all()
    assert measurement.flux.ndim == 2 and len(measurement.flux) == len(measurement.t)
    assert np.isfinite(measurement.flux).any(axis=1).all()


@seeded
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=60).map("".join))
def test_any_text_gives_a_measurement_or_an_input_error(content):
    assert_sound_or_refused(content)


def test_any_grid_of_cells_gives_a_measurement_or_an_input_error():
    rng = np.random.default_rng(0)
    headers = ["", "t,flux", "t,x,flux", "t,x,y,flux", ",t,a", "t,sensor,flux", "0,1,2", "t,x"]
    cells = np.array(["0", "1", "2", "3", "0.5", "-1", "", "nan", "1e308", "-1e308", "inf", "a"])
    for _ in range(4 * EXAMPLES):
        shape = rng.integers(1, 30), rng.integers(1, 6)
        grid = np.column_stack(
            [rng.choice(rng.choice(cells, 4), shape[0]) for _ in range(shape[1])]
        )
        if rng.random() < 0.5:
            grid[:, 0] = np.arange(shape[0]) // rng.integers(1, 3)
        assert_sound_or_refused("\n".join([rng.choice(headers), *map(",".join, grid)]))


def test_any_edit_of_a_table_gives_a_measurement_or_an_input_error():
    rng = np.random.default_rng(0)
    for _ in range(4 * EXAMPLES):
        content = TABLES[rng.integers(len(TABLES))]
        for _ in range(rng.integers(1, 5)):
            start = rng.integers(min(len(content), rng.choice([40, 10**6])) + 1)
            removed = rng.choice([0, 1, 5, 10**6], p=[0.4, 0.3, 0.25, 0.05])
            content = content[:start] + rng.choice(PIECES).encode() + content[start + removed :]
        assert_sound_or_refused(content)


@pytest.mark.parametrize("form", [*test_containers.FILE_FORMATS, "xlsx"])
def test_any_damage_to_a_binary_file_gives_a_measurement_or_an_input_error(form):
    if form == "xlsx":
        intact = test_containers.xlsx(A=test_containers.TABLE)
    else:
        intact = test_containers.ARRAY_FORMATS[form](t=T[:6], flux=FLUXES[:6], sensors=SENSORS)
    rng = np.random.default_rng(0)
    for _ in range(EXAMPLES):
        content = np.frombuffer(intact, np.uint8).copy()
        content[rng.integers(len(content), size=2)] = rng.integers(256, size=2)
        assert_sound_or_refused(content.tobytes())


@seeded
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(4, 70),
    sensors=st.integers(1, 4),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    style=st.sampled_from(["{!r}", "{:.17g}", "{:+.16E}", '"{!r}"']),
    decimal_comma=st.booleans(),
    header=st.sampled_from([None, "", "# ", "Run 7\nGain: 2\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_mixture_of_forms_gives_the_numbers_written(
    seed, count, sensors, separator, style, decimal_comma, header, ending, encoding
):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.1, 1, count)) * 10.0 ** rng.integers(-9, 3)
    flux = rng.standard_normal((count, sensors)) * 10.0 ** rng.integers(-9, 9)
    mark = "," if decimal_comma and ("," not in separator or '"' in style) else "."
    lines = [
        separator.join(style.format(number).replace(".", mark) for number in row)
        for row in np.column_stack([t, flux]).tolist()
    ]
    if header is not None:
        lines.insert(0, header + separator.join(["t", *(f"flux_{n}" for n in range(sensors))]))
    assert_record(read("\n".join(lines).replace("\n", ending).encode(encoding)), flux, t)


WORDS = [
    *"xyt012.,+-*/^()[]|<>&!e ²√π",
    "sin",
    "max(",
    "heaviside(",
    "where(",
    "pi",
    "1e308",
    "np.",
]


@seeded
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=12).map("".join))
def test_any_formula_gives_finite_values_or_an_input_error(formula):
    with contextlib.suppress(InputError):
        field = make_field(formula, [[0, 1], [0, 1]], "/f", allow_time=True)
        values = field.on_grid([[0, 0.5, 1], [0, 1]], [0, 1, 2, 3])
        assert values.shape == (4, 3, 2) and np.isfinite(values).all()


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "2.0", "0.5", "pi"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**", "*-", "**-"]), inner).map(
            "".join
        )
        | st.tuples(st.sampled_from(["(", "-(", "sin(", "atan("]), inner, st.just(")")).map("".join)
    ),
    max_leaves=6,
)


@seeded
@given(EXPRESSIONS)
def test_precedence_is_pythons(formula):
    names = {"x": 0.7, "pi": math.pi, "sin": math.sin, "atan": math.atan}
    try:
        expected = float(eval(formula, names))
    except (ArithmeticError, TypeError, ValueError):
        return
    actual = make_field(formula, [[0, 1]], "/f").at([[0.7]]).item()
    assert actual == pytest.approx(expected, rel=1e-6, abs=1e-9)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["values", "t", "cells", "relative", "self"]), inner)
    ),
    max_leaves=6,
)


@seeded
@given(st.sampled_from(list(test_problem.FULL)), JSON)
def test_any_value_of_a_key_gives_a_problem_or_an_input_error(key, value):
    with contextlib.suppress(InputError):
        problem = read_problem(json.dumps({**test_problem.SMALL, key: value}).encode())
        assert read_problem(problem.model_dump_json().encode()) == problem
        assert np.isfinite(match(problem, Measurement(T, -np.pi * np.cos(T))).flux).all()


NUMBERS = st.lists(st.floats() | st.integers(0, 9).map(lambda n: n / 9), min_size=6, max_size=6)


@seeded
@given(NUMBERS | JSON, NUMBERS | JSON, st.none() | JSON)
def test_any_arrays_give_a_record_or_an_input_error(t, flux, sensors):
    with contextlib.suppress(InputError):
        record = match(Problem(**test_problem.SMALL), Measurement(t, flux, sensors))
        assert np.isfinite(record.flux).all() and (np.diff(record.t) > 0).all()
