import math

import numpy as np
import pytest

from carleman_engine.export import result_bytes
from carleman_engine.field_files import read_field
from carleman_engine.problem.fields import make_field
from tests.engine.input.records import refusal
from tests.engine.made_up_results import made_up_drum

BOX = [[1, 3], [-1, 0]]
AXES = [np.array([1, 1.3, 2.9]), np.array([-0.8, 0.0])]
POINTS = np.array([[x, y] for x in AXES[0] for y in AXES[1]])
TIMES = np.array([0, 0.25, 0.9, 1.0])
NODES = [np.array([0, 0.1, 0.5, 0.7, 1]), np.linspace(1, 3, 6), np.linspace(-1, 0, 4)]


def cubic(x, y, t):
    return x**3 * y - t**2 * y**2 + t


def one_point_at_a_time(x, y, t):
    return math.fsum([x**3 * y, -(t**2) * y**2, t])


def field(spec, allow_time=True):
    return make_field(spec, BOX, "/f", allow_time=allow_time)


@pytest.mark.parametrize(
    "spec",
    [
        "x^3 y - t^2 y^2 + t",
        cubic,
        one_point_at_a_time,
        np.vectorize(cubic),
        {
            "t": NODES[0].tolist(),
            "values": cubic(*np.roll(np.array(np.meshgrid(*NODES, indexing="ij")), -1, 0)).tolist(),
        },
    ],
    ids=["formula", "function", "scalar function", "vectorized", "samples"],
)
def test_every_kind_gives_the_same_values(spec):
    t, x, y = np.ix_(TIMES, *AXES)
    expected, made = cubic(x, y, t), field(spec)
    assert made.depends_on_time and not made.is_zero
    for actual, wanted in [
        (made.on_grid(AXES, TIMES), expected),
        (made.on_grid(AXES), expected[0]),
        (made.on_grid([AXES[0], AXES[1][:1]], TIMES), expected[:, :, :1]),
        (made.at(POINTS, TIMES), expected.reshape(4, 6)),
        (made.at(POINTS), expected[0].ravel()),
    ]:
        np.testing.assert_allclose(actual, wanted, atol=1e-12, strict=True)


@pytest.mark.parametrize(
    "spec", [2, np.float32(2), "1+1", [[2]], np.full((3, 2), 2), lambda x, y: 2]
)
def test_a_still_field_fills_every_time(spec):
    made = field(spec)
    assert not made.depends_on_time
    np.testing.assert_allclose(made.on_grid(AXES, TIMES), np.full((4, 3, 2), 2.0), strict=True)
    np.testing.assert_allclose(made.at(POINTS, TIMES), np.full((4, 6), 2.0), strict=True)


@pytest.mark.parametrize("spec", ["x", lambda x: x, [0, 1], [0.5]])
def test_the_values_are_the_callers_to_overwrite(spec):
    axis, made = np.array([0.5]), make_field(spec, [[0, 1]], "/f")
    made.on_grid([axis])[:] = 9
    made.at(axis[:, None])[:] = 9
    assert axis == 0.5 and made.on_grid([axis]) == 0.5


def test_zero_is_recognised():
    assert [field(spec).is_zero for spec in (0, "0.0", [[0, 0]], "x", 1)] == [True] * 3 + [
        False
    ] * 2


def test_samples_converge_at_fourth_order():
    x = np.linspace(0, 1, 301)

    def error(count):
        sampled = make_field(np.sin(3 * np.linspace(0, 1, count)), [[0, 1]], "/f")
        return np.abs(sampled.on_grid([x]) - np.sin(3 * x)).max()

    assert error(21) / error(41) > 14


@pytest.mark.parametrize(
    ("spec", "pointer", "words"),
    [
        ([1, 2], "/f/values", "the domain is 2D"),
        ([[1, 2], [3]], "/f/values", "differ in length"),
        ([[1, "a"]], "/f/values", "real numbers"),
        ([[1, math.nan]], "/f/values", "index [0, 1]"),
        ({"value": [[1]]}, "/f/value", "'values'?"),
        ({"t": [0, 0], "values": [1, 2]}, "/f/t", "increasing"),
        ({"t": [0, 1], "values": [1, 2, 3]}, "/f/values", "Time is the first axis"),
        ({"t": [0, 1], "values": [1, 2]}, "/f", "cannot depend on t"),
        ("sin(t)", "/f", "cannot depend on t"),
        (lambda x: x, "/f", "must take (x, y)"),
        (lambda x, t: x, "/f", "must take (x, y)"),
        (math.inf, "/f", "finite"),
        (10**400, "/f", "finite"),
        (True, "/f", "Give a number"),
    ],
    ids=lambda value: str(value)[:30].split(" at 0x")[0].split("<lambda>")[0],
)
def test_a_bad_field_is_refused(spec, pointer, words):
    fault = refusal(field, spec, allow_time=False)
    assert fault.pointer == pointer and words in fault.detail


def test_a_function_must_return_real_numbers_of_the_right_shape():
    for function in (lambda x, y: np.ones(7), lambda x, y: 1j * x):
        assert "must return" in refusal(field(function).on_grid, AXES).detail


def test_samples_are_not_extended_far_past_their_last_time():
    made = field({"t": [0, 1], "values": [0, 1]})
    assert made.at(POINTS[:1], [1.01]) == pytest.approx(1.01)
    assert "needed from 0 to 2" in refusal(made.at, POINTS, [2]).detail


def test_the_table_of_a_curved_body_gives_the_same_field_as_its_result(tmp_path):
    result, path = made_up_drum(), tmp_path / "drum.csv"
    path.write_bytes(result_bytes(result, "csv"))
    assert read_field(path, "potential", "xy", "/set") == result.as_field()


def test_a_result_whose_first_nodes_are_outside_the_body_keeps_them(tmp_path):
    x, y = np.meshgrid(np.arange(30), np.arange(30), indexing="ij")
    values = np.where((x - 15) ** 2 + (y - 15) ** 2 < 100, 7, np.nan)
    rows = (f"{i},{k},{q},nan,nan,{int(q == 7)}" for (i, k), q in np.ndenumerate(values))
    (path := tmp_path / "disc.csv").write_text(
        "\n".join(["x,y,potential,lower,upper,resolved", *rows])
    )
    assert read_field(path, "potential", "xy", "/set")["values"] == np.full((30, 30), 7).tolist()
