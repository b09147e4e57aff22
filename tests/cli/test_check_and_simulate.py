import json
from pathlib import Path

import numpy as np
import pytest

from carleman_engine import check, read_measurement, simulate

SIMULATE = "simulate problem.json --cells 300 --samples 200"


def test_check_shows_the_settings_and_the_remedy_for_a_short_record(carleman):
    assert "No warnings." in carleman("check problem.json flux.csv").out
    carleman(f"{SIMULATE} --potential x --duration 0.6 --out short.csv")
    done = carleman("check problem.json short.csv --set cells=77")
    assert done.status == 0
    assert "warning (record_too_short)" in done.out
    assert ["cells", "77"] in [line.split() for line in done.out.splitlines()]


def test_check_says_when_its_grid_is_only_the_finest(carleman):
    assert "may climb" in carleman("check problem.json flux.csv").out
    for fixed in ("cells=77", "method=paper"):
        assert "may climb" not in carleman(f"check problem.json flux.csv --set {fixed}").out


def test_a_flipped_sign_is_refused_until_set_mends_it(carleman):
    np.savetxt("flipped.txt", np.loadtxt("flux.csv", delimiter=",", skiprows=1) * [1, -1])
    refused = carleman("check problem.json flipped.txt")
    assert refused.status == 2
    assert "flux_scale" in refused.err
    mended = carleman("check problem.json flipped.txt --json --set flux_scale=-1")
    assert json.loads(mended.out)["record"]["measured"][0][0] == pytest.approx(-np.pi, abs=0.02)


@pytest.mark.parametrize("file", ["made.csv", "made.npz", "made.mat"])
@pytest.mark.parametrize("potential", ["3", "1+2", '{"values":[3,3,3,3]}', "three.json"])
def test_simulate_matches_a_standing_wave(carleman, potential, file):
    Path("three.json").write_text("3")
    Path("problem.json").write_text('{"domain": [[0, 1]], "initial_displacement": "sin(pi*x)"}')
    assert carleman(f"{SIMULATE} --potential {potential} --duration 1 --out {file}").status == 0
    made = read_measurement(file)
    exact = -np.pi * np.cos(np.sqrt(np.pi**2 + 3) * np.linspace(0, 1, 200))
    np.testing.assert_allclose(made.flux[:, 0], exact, atol=0.05)


def test_noise_follows_the_seed(carleman):
    def record(seed):
        carleman(f"{SIMULATE} --potential -x --duration 1 --noise 0.1 --seed {seed} --out n.csv")
        return Path("n.csv").read_text()

    assert record(1) == record(1) != record(2)


@pytest.mark.parametrize(
    ("flags", "flag"),
    [
        ("--potential x --duration 0 --out made.csv", "--duration"),
        ("--potential sin( --duration 1 --out made.csv", "--potential"),
        ("--truth sin( --duration 1 --out made.csv", "--truth"),
        ("--truth x --out made.csv", "--duration"),
        ("--truth x --duration 1 --noise-floor -1 --out made.csv", "--noise-floor"),
        ("--potential x --duration 1 --out made.png", "--out"),
    ],
)
def test_simulate_names_the_flag_at_fault(carleman, folder, flags, flag):
    done = carleman(f"{SIMULATE} {flags}")
    assert done.status == 2
    assert done.err.startswith(f"error: {flag}: ")
    assert list(folder.glob("made.*")) == []


def test_simulate_says_which_outputs_a_single_experiment_leaves_out(carleman, folder):
    done = carleman(f"{SIMULATE} --truth 1 --duration 1 --out made.csv --out made.npz")
    assert done.status == 0
    assert "warning: made.csv is not written" in done.err
    assert [path.name for path in folder.glob("made.*")] == ["made.npz"]


def test_simulate_numbers_the_files_of_several_experiments(carleman):
    done = carleman(
        f"{SIMULATE} --truth 1 --duration 1 --out made.npz "
        '--set experiments=[{},{"sensors":[0,1]}]'
    )
    assert done.status == 0
    assert [read_measurement(f"made-{k}.npz").flux.shape for k in (1, 2)] == [(200, 1), (200, 2)]


@pytest.mark.parametrize(
    ("keys", "flags", "file"),
    [
        ({}, "--frequencies 1e7 1.5e9", "made.s2p"),
        ({"boundaries": {"x_high": "free"}, "damping": 1e7}, "--samples 600", "made.s1p"),
        ({"measured": "reflection", "boundaries": "port"}, "", "made.csv"),
        (
            {
                "measured": "value",
                "boundaries": "port",
                "incident": {"x_low": "exp(-(t/5e-10 - 4)^2)"},
            },
            "--duration 1.5e-8",
            "made.mat",
        ),
    ],
)
def test_each_kind_of_simulated_file_gives_its_line_back(carleman, keys, flags, file):
    line = {"domain": [[0, 1]], "wave_speed": 2e8, "unknown": "impedance", "impedance": 50}
    Path("problem.json").write_text(json.dumps(line | keys))
    truth = "50+20*exp(-50*(x-0.4)^2)"
    made = carleman(f"{SIMULATE} --truth {truth} {flags} --noise-floor 0.001 --out {file}")
    assert made.status == 0, made.err
    result = json.loads(carleman(f"solve problem.json {file}").out)
    x = np.array(result["axes"][0])
    np.testing.assert_allclose(result["impedance"], 50 + 20 * np.exp(-50 * (x - 0.4) ** 2), atol=1)


@pytest.mark.parametrize(
    "keys",
    [
        {"columns": ["CH 2", 3], "sensors": [0, 1], "time_zero": 0.25},
        {"sample_interval": 0.002, "time_zero": -0.5, "time_window": [0, 1]},
    ],
)
def test_a_problem_with_reading_keys_reads_its_own_simulation(carleman, keys):
    problem = json.loads(Path("problem.json").read_text()) | keys
    Path("problem.json").write_text(json.dumps(problem))
    assert carleman("simulate problem.json --truth 2*x --duration 1.2 --out made.csv").status == 0
    from_file = json.loads(carleman("check problem.json made.csv --json").out)["record"]
    direct = check(problem, simulate(problem, "2*x", 1.2)).record
    assert from_file["t"][0] == 0
    np.testing.assert_allclose(from_file["measured"], direct.measured)
    np.testing.assert_allclose(direct.measured[0], -np.pi, atol=1e-4)
