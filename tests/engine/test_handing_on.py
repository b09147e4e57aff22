"""What a result says of itself: its inputs, its summary, its report, and its saved files."""

import hashlib
import io
import json
from html.parser import HTMLParser

import numpy as np
import pytest

from carleman_engine import InputError, Problem, read_result, reconstruct, simulate
from carleman_engine.errors import Notice
from carleman_engine.export import result_bytes
from carleman_engine.pipeline.layout import find_layout
from carleman_engine.report import report_html
from service.examples import find_example
from tests.engine.made_up_results import inputs_of, made_up_drum, made_up_horn, made_up_result

PAPER = find_example("paper")


@pytest.fixture(scope="module")
def solved():
    return reconstruct(str(PAPER.problem), PAPER.measurement)


def test_a_result_from_paths_carries_its_inputs(solved):
    digest = hashlib.sha256(PAPER.measurement.read_bytes()).hexdigest()
    assert solved.inputs == {
        "problem": json.loads(PAPER.problem.read_text()),
        "files": [{"name": "flux.csv", "sha256": digest}],
    }
    assert (solved.layout.sensors, solved.layout.sensor_assumed) == ([[1.0]], True)


def test_mappings_with_arrays_and_functions_give_a_result_that_can_be_saved():
    def shape(x):
        return 2 + np.sin(np.pi * x)

    t, flux = np.loadtxt(PAPER.measurement, delimiter=",", skiprows=1).T
    problem = {"domain": np.array([[0, 1]]), "initial_displacement": shape, "sensors": [1]}
    saved = json.loads(result_bytes(reconstruct(problem, {"t": t, "flux": flux}), "json"))
    assert saved["inputs"]["problem"]["initial_displacement"] == "<function shape>"
    assert saved["inputs"]["files"] == [{"name": None, "sha256": None}]
    assert saved["layout"]["sensor_assumed"] is False


def test_a_result_shows_itself_briefly(solved):
    assert len(repr(solved)) < 120 and "potential" in repr(solved)
    assert str(solved).startswith("Stopped after")
    assert "data:image/png" in solved._repr_html_() and "The misfit" in solved._repr_html_()


def test_a_result_is_the_truth_of_a_simulation_and_the_reference_of_a_run(solved):
    t, flux = np.loadtxt(PAPER.measurement, delimiter=",", skiprows=1).T
    assert simulate(PAPER.problem, solved, t[-1], samples=len(t)).flux[:, 0] == pytest.approx(
        flux, abs=1e-3
    )
    reference = Problem(domain=[[0, 1]], potential=solved).field("potential")
    assert reference.on_grid(solved.axes) == pytest.approx(solved.potential)
    with pytest.raises(InputError, match="reach from 0 to 1"):
        Problem(domain=[[0, 2]], potential=solved)


def test_a_curved_result_is_a_field_over_its_whole_box():
    result = made_up_drum()
    values = (
        Problem(domain=[[0, 1], [1, 3]], potential=result).field("potential").on_grid(result.axes)
    )
    assert values[result.resolved] == pytest.approx(result.potential[result.resolved])


def test_a_ring_has_two_outlines():
    ring = Problem(domain=[[-1, 1]] * 2, inside="0.25 < x^2 + y^2 < 1", sensors=[[1, 0]])
    fit = made_up_result(2).fit
    outline = find_layout(ring, [simulate(ring, 0, 0.1, cells=30)], [fit]).outline
    radii = sorted((np.hypot(*np.transpose(curve)) for curve in outline), key=np.mean)
    assert [radii[0], radii[1]] == [pytest.approx(0.5, abs=0.003), pytest.approx(1, abs=0.003)]


@pytest.mark.parametrize("format", ["json", "npz", "mat"])
@pytest.mark.parametrize("result", [made_up_horn(inputs=inputs_of(name="é")), made_up_drum()])
def test_each_saved_format_reads_back_whole(result, format):
    assert read_result(result_bytes(result, format)).to_dict() == result.to_dict()


def test_arrays_that_the_first_release_saved_open():
    result = made_up_result(2)
    variables = dict(np.load(io.BytesIO(result_bytes(result, "npz"))))
    report = json.loads(str(variables["report"]))
    kept = {key: report[key] for key in ("history", "warnings", "settings", "details", "version")}
    del variables["unknown"]
    np.savez(file := io.BytesIO(), **variables | {"report": json.dumps(kept)})
    assert read_result(file.getvalue()).to_dict() == result.to_dict()


@pytest.mark.parametrize("format", ["json", "csv", "npz", "mat"])
def test_a_file_that_is_no_whole_result_is_refused(format):
    content = result_bytes(made_up_result(1), format)
    with pytest.raises(InputError, match="not a whole result"):
        read_result(content[: len(content) // 2])


def test_many_terms_of_a_kind_are_summed_up():
    offsets = [
        {"name": "offset", "experiment": 0, "sensor": k, "value": k / 10, "deviation": 0.01}
        for k in range(5)
    ]
    speed = {"name": "wave_speed", "value": 343.2149, "deviation": 0.012}
    inputs = inputs_of(units={"length": "m", "time": "s"})
    result = made_up_result(
        1, calibration=(*offsets, speed, offsets[1] | {"name": "gain"}), inputs=inputs
    )
    assert str(result).splitlines()[-1] == (
        "Also fitted: 5 values of offset from 0 to 0.4, wave speed 343.215 ± 0.012 m/s, "
        "gain 0.1 ± 0.01 (sensor 2)."
    )


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_names_as_text():
    name = '</title><script>alert(1)</script><b x="'
    inputs = inputs_of(name=name, units={"length": "<i>"})
    inputs["files"][0]["name"] = "<u>.csv"
    page = Page(report_html(made_up_horn(inputs=inputs, warnings=(Notice("poor_fit", "<s>"),))))
    assert not page.tags & {"script", "b", "i", "u", "s"}
    assert all(text in page.text for text in (name, "<u>.csv", "<s>", "ab" * 32, "0.5 ± 0.02"))
    assert len(page.addresses) == 3 and all(link.startswith("data:") for link in page.addresses)
