"""As near to Windows as Linux comes. `make test-windows` checks the wheels and the rarer paths."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import PATIENCE
from worker.sample import SAMPLE_PROBLEM


@pytest.fixture
def carleman(tmp_path):
    def run(line, status=0):
        command = [sys.executable, "-P", Path(__file__).with_name("like_windows.py"), *line.split()]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=PATIENCE)
        assert ended.returncode == status, ended.stderr.decode()
        return ended

    return run


@pytest.mark.slow
def test_the_commands_of_a_lab_computer_work(carleman, tmp_path, embedded):
    (tmp_path / "wave.json").write_text(json.dumps(SAMPLE_PROBLEM | {"name": "Größe ω"}))
    carleman("simulate wave.json --potential 1 --duration 2 --samples 201 --out flux.csv")
    assert "No warnings" in carleman("check wave.json flux.csv").stdout.decode()
    in_greek = carleman("check wave.json flux.csv --set beta=0.1 --set x0=[-1]")
    assert b"T > sup" in in_greek.stdout
    solved = json.loads(carleman("solve wave.json flux.csv --plot plot.png").stdout)
    assert solved["potential"] == pytest.approx([1] * 21, abs=0.05)
    submitted = carleman(f"submit wave.json flux.csv --url {embedded.serve().url}")
    assert json.loads(submitted.stdout)["potential"] == solved["potential"]


@pytest.mark.parametrize("command", ["serve", "worker"])
def test_the_service_says_what_it_needs(carleman, command):
    [line] = carleman(command, status=1).stderr.decode().splitlines()
    assert "WSL 2" in line
