"""`plot`, `report`, and fields that come from files."""

import json
from pathlib import Path

import numpy as np
import pytest

from carleman_engine import InputError, read_measurement, read_problem
from carleman_engine.export import result_bytes
from service.cli.inputs import overridden
from tests.engine.made_up_results import made_up_horn, made_up_result

LINE, SQUARE = b'{"domain": [0, 1]}', b'{"domain": [[0, 1], [1, 3]]}'


@pytest.fixture(autouse=True)
def saved(folder):
    for name, result in (("a", made_up_result(1)), ("horn", made_up_horn())):
        for format in ("json", "npz", "csv"):
            Path(f"{name}.{format}").write_bytes(result_bytes(result, format))


def test_plot_draws_one_result_or_several_and_report_makes_a_page(carleman):
    assert carleman("plot a.json --out one.png").status == 0
    assert Path("one.png").read_bytes().startswith(b"\x89PNG")
    assert carleman("plot a.json a.npz --out both.svg").status == 0
    assert "a-2" in Path("both.svg").read_text()
    assert carleman("report horn.npz --out page.html").status == 0
    assert "<h1>Recovered section</h1>" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plot a.json horn.json --out f.png", "cannot share axes"),
        ("plot problem.json --out f.png", "problem.json: This is not a whole result"),
        ("report a.json --out f.pdf", "--out: Cannot write f.pdf"),
        ("check problem.json flux.csv --set potential=horn.json", "for the section, not the pot"),
        ("check problem.json flux.csv --set potential=horn.csv", "for the section, not the pot"),
    ],
)
def test_what_does_not_fit_is_named(carleman, line, message):
    done = carleman(line)
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize("file", ["a.json", "a.npz", "@a.csv"])
def test_a_saved_result_is_a_reference_and_a_truth(carleman, file):
    result = made_up_result(1)
    field = read_problem(overridden(LINE, [f"potential={file}"])).field("potential")
    assert field.on_grid(result.axes) == pytest.approx(result.potential, abs=1e-9)
    simulate = "simulate problem.json --duration 1 --cells 200 --out made.csv --truth"
    records = []
    for truth in (file, "exp(-9*(x-0.375)^2)"):
        assert carleman(f"{simulate} {truth}").status == 0
        records.append(read_measurement("made.csv").flux)
    assert records[0] == pytest.approx(records[1], abs=1e-3)


@pytest.mark.parametrize(
    ("problem", "key", "text", "samples"),
    [
        (LINE, "source", "1\n2\n4\n", {"values": [1, 2, 4]}),
        (
            LINE,
            "source",
            "x (m);w\n1,0;4\n0;1\n0,3;2,5\n",
            {"x": [0, 0.3, 1], "values": [1, 2.5, 4]},
        ),
        (LINE, "source", "w,x (m)\n1,0\n2,0.3\n4,1\n", {"x": [0, 0.3, 1], "values": [1, 2, 4]}),
        (SQUARE, "source", "1 2\n3 4\n5 6\n", {"values": [[1, 2], [3, 4], [5, 6]]}),
        (
            SQUARE,
            "source",
            "x,y,f\n0,1,5\n1,1,6\n0,3,7\n1,3,8\n",
            {"x": [0, 1], "y": [1, 3], "values": [[5, 7], [6, 8]]},
        ),
        (LINE, "incident.x_low", "t,v\n0,0\n1,5\n2,0\n", {"t": [0, 1, 2], "values": [0, 5, 0]}),
        (
            LINE,
            "incident.x_low",
            "Time (min),CH1\n-1,0\n0,0\n1,5\n2,0\n",
            {"t": [-60, 0, 60, 120], "values": [0, 0, 5, 0]},
        ),
    ],
)
def test_a_table_becomes_samples(problem, key, text, samples):
    Path("field.txt").write_text(text)
    found = json.loads(overridden(problem, [f"{key}=field.txt"]))
    for step in key.split("."):
        found = found[step]
    assert found == samples


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,w\n0,\n0.5,\n1,\n", "0 columns of numbers"),
        ("x,w,v\n0,1,2\n0.5,1,2\n1,1,2\n", "2 columns of numbers"),
    ],
)
def test_a_doubtful_table_is_refused(text, cause):
    Path("field.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        overridden(LINE, ["source=field.txt"])


def test_a_measured_shape_serves_one_experiment(carleman):
    x = np.linspace(0, 1, 101)
    np.save("shape.npy", 2 + np.sin(np.pi * x))
    flags = "--set experiments=[{}] --set experiments.0.initial_displacement=shape.npy"
    done = carleman(f"check problem.json flux.csv --set initial_displacement=x {flags}")
    assert done.status == 0, done.err
    Path("holes.csv").write_text("x,w\n0,2\n0.5,\n0.7,3\n1,2\n")
    assert (
        "Line 3 lacks a number"
        in carleman("check problem.json flux.csv --set source=holes.csv").err
    )


@pytest.mark.parametrize(
    "line",
    [
        "simulate problem.json --duration 1 --cells 50 --truth a.csv",
        "simulate problem.json --duration 1 --cells 50 --potential @a.csv",
        "simulate problem.json --duration 1 --cells 50 --truth 1 --set source=a.csv",
        "solve problem.json flux.csv --set cells=40 --set potential=a.csv",
    ],
)
def test_no_output_replaces_a_field_file(carleman, line):
    before = Path("a.csv").read_bytes()
    done = carleman(f"{line} --out a.csv")
    assert Path("a.csv").read_bytes() == before
    assert done.status == 2 and "it is an input" in done.err
