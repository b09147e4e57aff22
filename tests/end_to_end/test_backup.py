"""`carleman backup` while a job runs, and the manual's way to restore it."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.support.deployment import bearer
from tests.support.servers import postgresql_programs, private_database
from tests.support.uploads import lasting_job, short_job

pytestmark = pytest.mark.slow


def back_up_and_restore(deployment, restore):
    key = bearer(deployment.add_key("ann"))
    api = deployment.serve()
    api.http.headers.update(key)
    done = api.ended(api.submit(short_job()))["id"]
    held = [api.get(done, part) for part in ("", "/result", "/iterates")]
    running = api.submit(lasting_job())
    api.under_way(running)
    waiting = api.submit(lasting_job())

    file = deployment.folder / "backup"
    file.write_text("an older backup")
    saved = deployment.run("backup", file)
    assert saved.returncode == 0, saved.stderr
    assert file.stat().st_mode & 0o077 == 0
    assert api.under_way(running, iterates=len(api.iterates(running)) + 2)["attempts"] == 1
    assert api.get(waiting)["status"] == "accepted"
    api.kill()

    api = deployment.serve(workers=2, **restore(file))
    assert api.http.get("/v1/jobs").status_code == 401
    api.http.headers.update(key)
    assert [api.get(done, part) for part in ("", "/result", "/iterates")] == held
    api.under_way(waiting, attempt=1)
    api.under_way(running, attempt=2)


def test_a_large_sqlite_store_is_restored(embedded):
    embedded.run("migrate")
    with closing(sqlite3.connect(embedded.settings["data_dir"] / "carleman.sqlite3")) as store:
        # So much that several writes of the running job fall within the copy.
        store.execute("CREATE TABLE ballast AS SELECT zeroblob(400000000)")

    def restore(file):
        folder = embedded.folder / "restored"
        folder.mkdir()
        file.rename(folder / "carleman.sqlite3")
        shutil.rmtree(embedded.settings["data_dir"])
        return {"data_dir": folder}

    back_up_and_restore(embedded, restore)
    shutil.rmtree(embedded.folder / "restored")


def test_a_postgresql_store_is_restored(embedded, own_postgres):
    embedded.settings["database_url"] = own_postgres.url
    with private_database(own_postgres.url) as empty:

        def restore(file):
            program = postgresql_programs() / "pg_restore"
            subprocess.run([program, "--no-owner", "--dbname", empty, file], check=True)
            return {"database_url": empty}

        back_up_and_restore(embedded, restore)


def test_a_backup_that_cannot_be_made_spoils_nothing(embedded, own_postgres):
    older = embedded.folder / "older"
    older.write_text("kept")
    missing = embedded.run("backup", older)
    assert (missing.returncode, "no database" in missing.stderr) == (1, True)
    absent = embedded.run("backup", older, database_url=f"{own_postgres.url}_absent")
    assert (absent.returncode, "does not exist" in absent.stderr) == (1, True)
    assert [path.name for path in embedded.folder.iterdir()] == ["older"]
    assert older.read_text() == "kept"

    embedded.add_key("ann")
    folder = embedded.settings["data_dir"]
    for target in (folder, folder / "carleman.sqlite3", folder / "no such folder/backup"):
        assert embedded.run("backup", target).returncode == 2
    assert embedded.run("keys", "list").stdout.startswith("ann")
