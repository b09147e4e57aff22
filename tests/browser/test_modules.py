"""The page's arithmetic and parsing, called directly."""

from types import SimpleNamespace

import numpy as np
import pytest

from carleman_engine.problem.experiments import EXPERIMENT_KEYS
from carleman_engine.problem.unknown import SYMBOLS
from carleman_engine.results.view import unit_of
from carleman_engine.waves.line import losses

pytestmark = pytest.mark.browser


@pytest.fixture
def evaluate(page, service):
    page.goto(service.url)
    return lambda module, expression, value=None: page.evaluate(
        f"async value => {{ const m = await import('./static/{module}.js'); return {expression} }}",
        value,
    )


def test_decades_are_evenly_spaced_whatever_the_data(evaluate):
    scale = "m.logScale([0.019, 0.3], [200, 0])"
    ticks = evaluate("charts/scale", f"{scale}.ticks.map(t => [t.text, {scale}.at(t.value)])")
    assert ticks == [["0.01", 200], ["0.1", 100], ["1", 0]]


def test_ticks_stay_distinct_in_any_units(evaluate):
    ranges = [[0, 1], [0, 3e-9], [-4e7, 4e7], [1000.001, 1000.002], [5, 5], [0, 0]]
    texts = "m.linearScale(m.widened(ends, 0), [0, 400]).ticks.map(tick => tick.text)"
    for ticks in evaluate("charts/scale", f"value.map(ends => {texts})", ranges):
        assert 3 <= len(set(ticks)) == len(ticks) <= 9
        assert max(map(len, ticks)) <= 9


def test_typed_text_becomes_what_was_meant_or_stays_text(evaluate):
    cases = [
        ("−.5", None, -0.5),
        ("1,5", None, "1,5"),
        ("2x", "formula", "2x"),
        ("column CH1", "signal", {"column": "CH1"}),
        ("Column 2", "signal", {"column": 2}),
        ("7", "text", "7"),
        ("CH 2, 4", "names", ["CH 2", 4]),
        ('"U,V", 4, A−B', "names", ["U,V", 4, "A−B"]),
        ('CH1, "U, V"', "names", ["CH1", "U, V"]),
        ("32, 48", "list", [32, 48]),
        ("0, 1", "points", [[0], [1]]),
        ("[1, 0.5], [0.5, 1]", "points", [[1, 0.5], [0.5, 1]]),
        ("[[1, 0.5]]", "points", [[1, 0.5]]),
    ]
    parse = "value.map(([text, kind]) => m.parse(text, kind))"
    assert evaluate("new_job/values", parse, [list(case) for case in cases]) == [
        c[2] for c in cases
    ]


def test_names_come_back_from_their_fields_as_they_were(evaluate):
    cases = [
        (["U,V", 'a",b', "A−B", "2", 2], "names"),
        ("Force, N", "names"),
        ("2", "names"),
        ({"column": "U,V"}, "signal"),
        ({"column": "2"}, "signal"),
        ({"column": 2}, "signal"),
    ]
    shown_and_read = "value.map(([given, kind]) => m.parse(m.asText(given, kind), kind))"
    assert evaluate("new_job/values", shown_and_read, [list(case) for case in cases]) == [
        given for given, _ in cases
    ]


def test_a_job_shows_its_names_as_they_were_given(evaluate):
    problem = {"columns": ["U,V:1", 2], "noise": {"relative": 1}}
    assert evaluate("job/input", "m.problemEntries(value)", problem) == [
        ["columns", '["U,V:1", 2]'],
        ["noise", '{"relative": 1}'],
    ]


def test_the_form_knows_which_keys_belong_to_an_experiment(evaluate):
    assert {*evaluate("new_job/draft", "m.EXPERIMENT_KEYS"), "name"} == set(EXPERIMENT_KEYS)


@pytest.mark.parametrize("units", [None, {"time": "ms"}, {"length": "m", "time": "s"}])
def test_the_page_and_the_plots_name_the_same_units(evaluate, units):
    laws = [law.name for law in vars(losses).values() if isinstance(law, losses.Loss)]
    names = ["length", "time", "gain", "drift", "delay", "bandwidth", *SYMBOLS, *laws]
    problem = {"units": units, "section": 2}
    shown = evaluate("units", "value[1].map(name => m.unitOf(value[0], name))", [problem, names])
    result = SimpleNamespace(inputs={"problem": problem})
    assert shown == [unit_of(result, name) for name in names]


def test_a_plane_is_resampled_exactly_and_is_blank_beyond_its_axes(evaluate):
    old, new = [[0, 1, 2], [0, 4]], [[0, 0.25, 2, 3], [1, 4]]
    plane = [[x + 10 * y for y in old[1]] for x in old[0]]
    moved = evaluate("grids", "m.resample(...value)", [plane, old, new])
    np.testing.assert_allclose(moved[:3], [[x + 10 * y for y in new[1]] for x in new[0][:3]])
    assert moved[3] == [None, None]


def test_a_problem_is_read_in_each_encoding_that_the_service_takes(evaluate):
    text = '{"domain": [0, 1], "name": "Maß"}'
    encodings = ["utf-8", "utf-8-sig", "cp1252"]
    encodings += [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")]
    files = [list(text.encode(encoding)) for encoding in encodings] + [[0, 0, 255, 255, 7]]
    read = "Promise.all(value.map(bytes => m.problemText(new Blob([new Uint8Array(bytes)]))))"
    assert evaluate("problem_text", read, files) == [text] * len(encodings) + [None]
