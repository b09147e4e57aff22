"""A survey and its background, from the upload to the picture."""

import hashlib
import json

import numpy as np
import pytest

from carleman_engine import read_measurement
from service.api.schemas import ResultDocument
from service.cli import main
from tests.support.deployment import refusal
from tests.support.surveys import PROBLEM, survey_files


@pytest.mark.slow
def test_a_survey_keeps_its_background_and_both_its_unknowns(api):
    files = survey_files()
    job_id = api.ended(api.submit(files))["id"]
    result, (name, content) = api.get(job_id, "/result"), files["background"]
    assert ResultDocument.model_validate(result).model_dump() == result
    assert np.min(result["wave_speed"]) == pytest.approx(0.8, abs=0.04)
    band = result["bands"]["damping"]
    assert band["lower"][10][8] < result["damping"][10][8] < band["upper"][10][8]
    assert api.get(job_id, f"/iterates/{result['iterations']}")["damping"] is not None
    digest = hashlib.sha256(content).hexdigest()
    assert result["inputs"]["backgrounds"] == [{"name": name, "sha256": digest}]
    (listed,) = api.get(job_id, "/measurements")["backgrounds"]
    assert api.http.get(listed["link"]).content == content
    report = api.http.get(f"/v1/jobs/{job_id}/report.html", params={"speed_as": "index"}).text
    assert "n/n₀ runs from" in report and digest in report


def test_a_check_and_a_preview_take_a_survey_as_json(api):
    def as_json(part):
        survey = read_measurement(survey_files()[part][1])
        parts = {"real": survey.value.real.tolist(), "imaginary": survey.value.imag.tolist()}
        named = {"frequency": survey.frequency.tolist(), "value": parts}
        return json.loads(json.dumps(named).replace("NaN", "null"))

    body = {"problem": PROBLEM, "measurement": as_json("measurement")}
    preview = api.http.post("/v1/previews", json=body).json()
    assert (preview["over"], preview["file"]["survey"]["pairs"]) == ("sensors", 102)
    report = api.http.post("/v1/checks", json=body | {"background": as_json("background")}).json()
    assert min(report["record"]["survey"]["background_misfit"]) > 0.01
    same = refusal(api.http.post("/v1/jobs", json=body | {"background": body["measurement"]}), 422)
    assert same["errors"][0]["pointer"] == "/background"


def test_a_potential_has_no_permittivity_and_no_background(api, solved):
    for shown, words in (("permittivity", "the unknown is the potential"), ("e", "Give one of")):
        reply = api.http.get(f"/v1/jobs/{solved}/plot.png", params={"speed_as": shown})
        (fault,) = refusal(reply, 422)["errors"]
        assert (fault["pointer"], words in fault["detail"]) == ("/query/speed_as", True)
    refusal(api.http.get(f"/v1/jobs/{solved}/background"), 404)


@pytest.mark.slow
def test_the_commands_take_a_background(api, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in survey_files().values():
        (tmp_path / name).write_bytes(content)
    given = ["problem.json", "object.npz", "--background", "empty.npz"]
    assert main(["check", *given]) == 0
    assert "with a background" in capsys.readouterr().out
    for command in (["solve"], ["submit", "--url", api.url]):
        assert main([*command, *given, "--out", "found.json", "--speed-as", "index"]) == 0
        assert "n/n₀ runs from" in capsys.readouterr().err
        inputs = json.loads((tmp_path / "found.json").read_text())["inputs"]
        assert inputs["backgrounds"][0]["name"] == "empty.npz"
    again = ["--truth", "found.json", "--frequencies", "0.5", "1", "--cells", "21"]
    assert main(["simulate", "problem.json", *again, "--out", "again.csv"]) == 0
    assert read_measurement("again.csv").value.shape[:2] == (4, 6)
    assert main(["solve", *given, "--out", "empty.npz"]) == 2
