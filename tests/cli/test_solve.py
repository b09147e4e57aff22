import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import service.cli.solve
from carleman_engine import read_problem
from service.cli.inputs import overridden, parse_override
from tests.cli.terminal import on_terminal
from tests.support.access_lists import deny_writing

SOLVE = "solve problem.json flux.csv --set cells=40"


def test_every_format_holds_the_true_potential(carleman, folder):
    done = carleman(f"{SOLVE} --out q.json --out q.csv --out q.NPZ --out q.mat --plot q.svg")
    assert (done.status, done.out) == (0, "")
    potential = json.loads(Path("q.json").read_text())["potential"]
    np.testing.assert_allclose(potential, np.sin(2 * np.pi * np.linspace(0, 1, 41)), atol=0.02)
    assert np.loadtxt("q.csv", delimiter=",", skiprows=1)[:, 1].tolist() == potential
    assert np.load("q.NPZ")["potential"].tolist() == potential
    assert loadmat("q.mat")["potential"].ravel().tolist() == potential
    assert "<svg" in Path("q.svg").read_text()
    assert list(folder.glob(".*")) == []


def test_a_pipe_gets_the_json_and_a_log_only_the_summary(carleman):
    done = carleman(SOLVE)
    result = json.loads(done.out)
    stop, misfit, assumed = done.err.splitlines()
    assert "assumed at the high end, x = 1" in assumed
    assert result["stop_reason"] in stop
    assert f"{result['misfit']:.2e}" in misfit
    assert "\x1b" not in done.err


def test_a_file_in_milliseconds_gives_the_same_potential_and_its_unit(carleman):
    clean = json.loads(carleman(SOLVE).out)
    table = np.loadtxt("flux.csv", delimiter=",", skiprows=1)
    np.savetxt("flux.csv", table * [1000, 1], header="t (ms)  flux", encoding="utf-16")
    result = json.loads(carleman(SOLVE).out)
    np.testing.assert_allclose(result["potential"], clean["potential"], atol=1e-6)
    assert (clean["details"]["time_unit"], result["details"]["time_unit"]) == (None, "ms")


def test_quiet_still_warns(carleman):
    Path("flux.csv").write_text("".join(Path("flux.csv").read_text().splitlines(True)[:600]))
    done = carleman(f"{SOLVE} --quiet")
    assert done.status == 0
    assert "warning (record_too_short)" in done.err
    assert all(line.startswith("warning") for line in done.err.splitlines())


def test_a_terminal_gets_a_bar_and_the_result_goes_to_a_new_file(folder):
    Path("flux.result.json").write_text("older")
    status, drawn = on_terminal(SOLVE)
    assert status == 0
    assert "━" in drawn
    assert "Wrote flux.result-2.json" in drawn
    assert Path("flux.result.json").read_text() == "older"
    assert len(json.loads(Path("flux.result-2.json").read_text())["potential"]) == 41


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out q.xlsx", "--out: Cannot write q.xlsx: the extension gives the format"),
        ("--out nowhere/q.json", "there is no folder nowhere"),
        ("--out .", "it is a folder"),
        ("--out ../work/flux.csv", "it is an input"),
        ("--plot q.json", "--plot: Cannot write q.json"),
        ("--set cells", "'cells' is not KEY=VALUE"),
        ("--set cels=40", "'cells'"),
        ("--set wavespeed=2", "Did you mean 'wave_speed'?"),
        ("--set w0=x", "Did you mean 'initial_displacement'?"),
        ("--set domain.1.0=2", "from 0 to 0"),
        ("--set potential=missing.csv", "--set: Cannot read 'missing.csv'"),
        ("--set method=fast", "error: --set method: "),
        ("--set noise.relative=-1", "error: --set noise.relative: "),
    ],
)
def test_mistakes_are_refused_before_the_work(carleman, monkeypatch, flags, message):
    monkeypatch.setattr(service.cli.solve, "reconstruct", lambda *_: pytest.fail("work began"))
    done = carleman(f"{SOLVE} {flags}")
    assert done.status == 2
    assert message in done.err


def test_faults_name_the_file_and_the_key(carleman):
    assert "missing.csv" in carleman("solve problem.json missing.csv").err
    Path("problem.json").write_text('{"domain": [[0, 1]], "initial_displacement": "2 + sn(x)"}')
    done = carleman(SOLVE)
    assert done.status == 2
    assert done.err.startswith("error: problem.json: initial_displacement: ")


def test_a_folder_that_windows_denies_is_refused_at_once(carleman, folder, monkeypatch):
    Path("denied").mkdir()
    refused = deny_writing(folder / "denied", monkeypatch)
    done = carleman(f"{SOLVE} --out denied/q.csv")
    assert (done.status, len(refused)) == (2, 1)
    assert "Permission denied. Choose another folder" in done.err


def test_a_result_is_kept_and_warns_when_its_folder_vanishes(carleman, monkeypatch, tmp_path):
    reconstruct = service.cli.solve.reconstruct

    def reconstruct_and_lose_the_folder(*arguments, **options):
        shutil.rmtree("results")
        return reconstruct(*arguments, **options)

    Path("results").mkdir()
    monkeypatch.setattr(service.cli.solve, "reconstruct", reconstruct_and_lose_the_folder)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    done = carleman(f"{SOLVE} --out results/q.csv --set time_window=0,0.6")
    assert done.status == 1
    assert "warning (record_too_short)" in done.err and "Wrote" not in done.err
    kept = Path(re.search(r"kept in (\S+\.json)", done.err)[1])
    assert len(json.loads(kept.read_text())["potential"]) == 41


@pytest.mark.parametrize(
    ("override", "parsed"),
    [
        ("cells=32,48", ("cells", [32, 48])),
        ("cells = [32, 48]", ("cells", [32, 48])),
        ("penalty=False", ("penalty", False)),
        ("cfl=.9", ("cfl", 0.9)),
        ("max-iterations=3", ("max_iterations", 3)),
        ("settings.method=paper", ("method", "paper")),
        ("name=7", ("name", "7")),
        ("source=x>=0.5", ("source", "x>=0.5")),
    ],
)
def test_overrides_are_read_as_typed(override, parsed):
    assert parse_override(override) == parsed


TWO_EXPERIMENTS = {
    "domain": [0, 1],
    "noise": {"absolute": 3},
    "experiments": [
        {"flux_scale": 2, "noise": {"absolute": 1}, "pulses": [{"at": 0.1, "signal": "t"}]},
        {"name": "second", "noise": None, "pulses": [{"at": 0.2, "signal": "t"}]},
    ],
}


@pytest.mark.parametrize(
    ("overrides", "key", "values"),
    [
        ("flux_scale=-1", "flux_scale", [-1, -1]),
        ("flux_scale=null", "flux_scale", [1, 1]),
        ("experiments.1.flux_scale=5 flux_scale=-1", "flux_scale", [-1, 5]),
        ("noise.relative=0.1", "noise", [{"relative": 0.1, "absolute": a} for a in (1, 3)]),
        (
            "experiments.1.noise.relative=0.1",
            "noise",
            [{"relative": 0, "absolute": 1}, {"relative": 0.1, "absolute": 3}],
        ),
        ("pulses.0.at=0.5", "pulses", [[{"at": [0.5], "signal": "t"}]] * 2),
        ("name=job", "name", ["job", "second"]),
    ],
)
def test_an_override_reaches_the_experiments(overrides, key, values):
    problem = read_problem(overridden(json.dumps(TWO_EXPERIMENTS).encode(), overrides.split()))
    assert [own.model_dump(mode="json")[key] for own in problem.each_experiment()] == values


def test_a_bad_override_is_named_also_within_an_experiment(carleman):
    Path("problem.json").write_text(json.dumps(TWO_EXPERIMENTS | {"experiments": [{"noise": {}}]}))
    done = carleman(f"{SOLVE} --set noise.relative=-1")
    assert done.err.startswith("error: --set noise.relative: ")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "service.cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "argparse" in loaded
    assert not loaded & {"numpy", "pydantic", "fastapi", "sqlalchemy", "celery", "rich", "httpx"}
    assert "solve" in done.stdout
