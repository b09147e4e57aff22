"""The page's arithmetic and parsing, called directly."""

import pytest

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
        ("32, 48", "list", [32, 48]),
        ("0, 1", "points", [[0], [1]]),
        ("[1, 0.5], [0.5, 1]", "points", [[1, 0.5], [0.5, 1]]),
        ("[[1, 0.5]]", "points", [[1, 0.5]]),
    ]
    parse = "value.map(([text, kind]) => m.parse(text, kind))"
    assert evaluate("new_job/values", parse, [list(case) for case in cases]) == [
        c[2] for c in cases
    ]
