import shutil
from types import SimpleNamespace

import pytest

from service.cli import main
from service.examples import find_example


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with the paper's example as problem.json and flux.csv."""
    folder = shutil.copytree(find_example("paper").folder, tmp_path / "work")
    monkeypatch.chdir(folder)
    monkeypatch.delenv("CARLEMAN_API_KEY", raising=False)
    return folder


@pytest.fixture
def carleman(folder, capsys):
    """Runs a command line, split at its spaces, in this process."""

    def run(line):
        capsys.readouterr()
        status = main(line.split())
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return run
