"""A line's profile from its echo, through each way in."""

import json

import numpy as np
import pytest

from carleman_engine import Result, read_measurement, read_problem, reconstruct, simulate
from service.examples import find_example

BOARD = {"domain": [[0, 0.12]], "wave_speed": 1.6e8, "unknown": "impedance"}


def stepped_touchstone():
    """From the chain matrices of three lengths of line, in gigahertz, decibels and degrees."""
    frequency = np.linspace(0.02, 8, 400)
    chain = np.eye(2, dtype=complex)
    for length, z in ((0.04, 1), (0.03, 0.6), (0.05, 1)):
        phase = 2 * np.pi * frequency * 1e9 * length / BOARD["wave_speed"]
        cos, sin = np.cos(phase), 1j * np.sin(phase)
        chain = chain @ np.array([[cos, z * sin], [sin / z, cos]]).transpose(2, 0, 1)
    (a, b), (c, d) = chain.transpose(1, 2, 0)
    s = np.array([a + b - c - d, 2 + 0 * a, 2 + 0 * a, d + b - c - a]) / (a + b + c + d)
    s += np.random.default_rng(1).normal(0, 1e-3, (4, 400, 2)) @ [1, 1j]
    pairs = [part for entry in s for part in (20 * np.log10(abs(entry)), np.angle(entry, deg=True))]
    rows = (
        " ".join(f"{value:.6f}" for value in row) for row in zip(frequency, *pairs, strict=True)
    )
    return "\n".join(["! A stepped line", "# GHz S DB R 50", *rows]).encode()


def test_a_touchstone_file_posted_over_http_gives_its_line(embedded):
    api = embedded.serve()
    files = {
        "problem": ("problem.json", json.dumps(BOARD)),
        "measurement": ("board.s2p", stepped_touchstone()),
    }
    job_id = api.ended(api.submit(files))["id"]
    result = api.get(job_id, "/result")
    x = np.array(result["axes"][0])
    for low, high, ohms in ((0, 0.035, 50), (0.045, 0.065, 30), (0.075, 0.12, 50)):
        section = np.array(result["impedance"])[(low < x) & (x < high)]
        assert section.mean() == pytest.approx(ohms, rel=0.02)
    assert api.get(job_id, "/iterates/1")["unknown"] == "impedance"
    assert api.http.get(f"/v1/jobs/{job_id}/result?format=csv").text.startswith("x,impedance,")
    assert api.http.get(f"/v1/jobs/{job_id}/plot.png").content.startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["coax", "horn"])
def test_the_service_the_commands_and_python_agree(embedded, name):
    api, example = embedded.serve(), find_example(name)
    direct = reconstruct(read_problem(example.problem), read_measurement(example.measurement))
    for command in (["solve"], ["submit", "--url", api.url]):
        done = embedded.run(*command, example.problem, example.measurement)
        assert done.returncode == 0, done.stderr
        assert Result.from_dict(json.loads(done.stdout)).recovered == pytest.approx(
            direct.recovered
        )


@pytest.mark.slow
def test_a_struck_pile_is_posted_as_json(embedded):
    pile = {
        "domain": [[0, 10]],
        "wave_speed": 4000,
        "unknown": "section",
        "section": 0.2,
        "boundaries": "free",
        "pulses": [{"at": 0, "signal": "1e3*exp(-(t/2e-4 - 4)^2)"}],
        "measured": "velocity",
        "sensors": [0],
    }
    made = simulate(read_problem(pile), "0.2 - 0.06*exp(-(x - 6)^2)", 7e-3, noise_floor=0.002)
    record = {"t": made.t.tolist(), "velocity": made.flux[:, 0].tolist()}
    api = embedded.serve()
    reply = api.http.post("/v1/jobs", json={"problem": pile, "measurement": record})
    result = api.get(api.ended(reply.json()["id"])["id"], "/result")
    x = np.array(result["axes"][0])
    # With no port to compare it with, the record shows only the section's shape.
    shape = np.array(result["section"]) / result["section"][0]
    np.testing.assert_allclose(shape, 1 - 0.3 * np.exp(-((x - 6) ** 2)), rtol=0.03)
