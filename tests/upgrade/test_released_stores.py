"""Stores that a release filled open whole. `record.py` made them."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic import command
from sqlalchemy import delete, select, text

from tests.support.deployment import bearer, refusal
from tests.support.servers import administer
from tests.support.uploads import short_job
from tests.upgrade.record import STORES, holdings
from worker.jobs import Submission, Upload
from worker.settings import ServiceSettings, SetupError
from worker.store import tables
from worker.store.database import Database
from worker.store.jobs import JobStore
from worker.store.keys import KeyStore
from worker.store.schema import alembic_config, migrate

LATER_MIGRATION = """
from alembic import op
revision, down_revision = "later", "{head}"
def upgrade():
    with op.batch_alter_table("jobs", recreate="auto") as jobs:
        jobs.alter_column("fingerprint", nullable=True)
    {more}
"""


REVISIONS = sorted({path.name[:4] for path in STORES.iterdir()})
from_the_first = pytest.mark.parametrize("released", REVISIONS[:1], indirect=True)


@pytest.fixture(params=REVISIONS)
def released(request, deployment):
    url = deployment.settings.get("database_url")
    path = STORES / f"{request.param}-{'postgresql' if url else 'sqlite'}.json.gz"
    store = json.loads(gzip.decompress(path.read_bytes()))
    if url:
        administer(url, store["sql"])
    else:
        folder = deployment.settings["data_dir"]
        folder.mkdir()
        with closing(sqlite3.connect(folder / "carleman.sqlite3")) as connection:
            connection.executescript(store["sql"])
    return store | {"revision": request.param}


@pytest.fixture
def database(deployment, released):
    with closing(
        Database(ServiceSettings(**{"database_url": None} | deployment.settings))
    ) as store:
        yield store


def within(old, new):
    """`new`, without the keys that later versions have added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: within(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(within, old, new))
    return new


def bulk(database):
    """The columns that every version has."""
    inputs = tables.inputs.c["job_id", "part", "filename", "content"]
    return [
        sorted(database.read(select(*columns)), key=repr)
        for columns in (inputs, tables.iterates.c, tables.results.c)
    ]


@pytest.mark.slow
def test_every_reply_is_the_same_and_the_waiting_job_runs(deployment, released):
    key, replies = bearer(released["key"]), released["replies"]
    api = deployment.serve(workers=0)
    refusal(api.http.get("/v1/jobs"), 401)
    assert within(replies, holdings(api, released["key"])) == replies
    api.http.headers.update(key)
    results = [path for path in replies if path.endswith("/result")]
    assert len(results) == {"0001": 2, "0002": 3, "0003": 4}[released["revision"]]
    for path in results:
        for download in (f"{path}?format=csv", f"{path}?format=mat", f"{path[:-6]}plot.png"):
            assert api.http.get(download).status_code == 200

    refusal(api.post(short_job(), idempotency_key="once"), 422)
    deployment.worker()
    api.ended(released["waiting"])
    api.ended(api.submit(short_job()))


def test_an_upgraded_store_takes_several_measurements_and_then_keeps_them(database):
    before = bulk(database)
    migrate(database)
    assert bulk(database) == before
    files = (Upload(b"1", "first.csv"), Upload(b"22", "second.csv"))
    submission = Submission(Upload(b"{}", "problem.json"), files, "digest", None, [], False, 1)
    store = JobStore(database)
    job, _ = store.submit("owner", submission, None, 10)
    config = alembic_config()
    config.attributes["database"] = database
    with pytest.raises(RuntimeError, match="would lose files"):
        command.downgrade(config, "0002")
    assert store.measurement_sizes("owner", job.id) == [("first.csv", 1), ("second.csv", 2)]
    assert store.upload("owner", job.id, "measurement", 1) == files[1]


def test_what_was_stored_counts_towards_the_quota(database):
    migrate(database)
    counted = sum(row[0] for row in database.read(select(tables.jobs.c.stored_bytes)))
    assert counted == sum(len(row[-1]) for rows in bulk(database) for row in rows) > 0


@from_the_first
@pytest.mark.parametrize("had_keys", [True, False])
def test_a_store_with_no_key_left_is_open_only_if_it_never_had_one(database, had_keys):
    with database.transaction() as connection:
        connection.execute(delete(tables.access_keys))
        if not had_keys:
            connection.execute(text("UPDATE jobs SET owner = ''"))
    migrate(database)
    assert KeyStore(database).identify(None).is_open != had_keys


def migrate_further(database, folder, more=""):
    config = alembic_config()
    shutil.copytree(config.get_main_option("script_location"), folder)
    head = database.read(text("SELECT version_num FROM alembic_version"))[0][0]
    (folder / "versions/later.py").write_text(LATER_MIGRATION.format(head=head, more=more))
    config.set_main_option("script_location", str(folder))
    config.attributes["database"] = database
    command.upgrade(config, "head")


@from_the_first
def test_a_migration_that_rebuilds_the_jobs_keeps_what_they_hold(database, tmp_path):
    before = bulk(database)
    assert all(before)
    migrate(database)
    migrate_further(database, tmp_path / "migrations")
    assert bulk(database) == before
    with database.transaction() as connection:
        connection.execute(delete(tables.jobs))
    assert not any(bulk(database))


@from_the_first
@pytest.mark.parametrize("backend", ["embedded"], indirect=True)
def test_a_migration_that_loses_jobs_is_undone(database, tmp_path):
    migrate(database)
    before = database.read(select(tables.jobs))
    with pytest.raises(SetupError, match="nothing was changed"):
        migrate_further(database, tmp_path / "migrations", 'op.execute("DELETE FROM jobs")')
    assert database.read(select(tables.jobs)) == before
