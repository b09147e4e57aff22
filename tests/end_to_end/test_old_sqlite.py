"""RHEL 9 has SQLite 3.34 and RHEL 8 has 3.26. Debian 12's SQLCipher is 3.15, the oldest allowed."""

import ctypes.util
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.processes import not_installed
from tests.support.uploads import short_job
from worker.settings import ServiceSettings, SetupError
from worker.store.database import Database


@pytest.fixture
def old_sqlite(monkeypatch):
    """In each process that the test starts."""
    if ctypes.util.find_library("sqlcipher") != "libsqlcipher.so.0":
        not_installed("libsqlcipher0")
    monkeypatch.setenv("LD_PRELOAD", "libsqlcipher.so.0")
    script = "import sqlite3; print(sqlite3.sqlite_version)"
    if not subprocess.check_output([sys.executable, "-c", script]).startswith(b"3.15."):
        pytest.skip("this Python has its SQLite built in")


@pytest.mark.slow
def test_a_job_is_solved_and_backed_up(old_sqlite, embedded):
    api = embedded.serve()
    api.ended(api.submit(short_job()))
    assert embedded.run("backup", embedded.folder / "copy").returncode == 0
    with closing(sqlite3.connect(embedded.folder / "copy")) as copy:
        assert copy.execute("SELECT status FROM jobs").fetchall() == [("successful",)]


@pytest.mark.slow
def test_the_store_passes_its_tests(old_sqlite, monkeypatch, tmp_path):
    monkeypatch.delenv("CARLEMAN_TEST_DATABASE_URL", raising=False)
    tests = Path(__file__).parents[1] / "worker/test_store.py"
    command = [sys.executable, "-m", "pytest", f"--basetemp={tmp_path}", tests]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_a_still_older_one_is_refused_at_the_start(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(SetupError, match=r"needs 3\.15 .* CARLEMAN_DATABASE_URL"):
        Database(ServiceSettings(data_dir=tmp_path, database_url=None))
