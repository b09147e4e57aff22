"""The store on a disk that has filled up."""

import os
import shutil
import sqlite3
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest

from carleman_engine.progress import Iterate
from tests.support.disks import small_disk_at
from tests.support.servers import administer
from worker.jobs import NO_PROGRESS, Failure, Submission, Upload
from worker.settings import ServiceSettings
from worker.store import recovery
from worker.store.attempts import AttemptStore
from worker.store.database import Database
from worker.store.errors import StorageFull
from worker.store.jobs import JobStore
from worker.store.schema import migrate

SMALL = Submission(Upload(b"{}", "problem.json"), (), "digest", None, [], False, 1)


@pytest.fixture
def opened():
    databases = []

    def open_database(**settings):
        databases.append(Database(ServiceSettings(**{"database_url": None} | settings)))
        migrate(databases[-1])
        return databases[-1]

    yield open_database
    for database in databases:
        database.close()


def submit(jobs, size=100_000, key=None):
    submission = replace(SMALL, measurements=(Upload(os.urandom(size), "noise"),))
    return jobs.submit("ann", submission, key, 10**6)[0].id


def submit_until_full(jobs):
    accepted = []
    with pytest.raises(StorageFull):
        while True:
            accepted.append(submit(jobs))
    assert len(accepted) > 20
    return accepted


def fill(folder):
    """As another program would."""
    with suppress(OSError), (folder / "filler").open("ab", buffering=0) as filler:
        while True:
            filler.write(bytes(4096))
    assert shutil.disk_usage(folder).free == 0


@pytest.mark.parametrize("from_earlier_release", [False, True])
def test_jobs_that_filled_the_disk_are_cancelled_and_deleted(
    small_disk, opened, from_earlier_release
):
    if from_earlier_release:
        with closing(sqlite3.connect(small_disk / "carleman.sqlite3")) as connection:
            connection.execute("PRAGMA journal_mode = WAL")  # which fixes that it never shrinks
    jobs = JobStore(opened(data_dir=small_disk))
    first = submit(jobs, key="once")
    accepted = [first, *submit_until_full(jobs)]
    assert submit(jobs, key="once") == first
    assert all(jobs.cancel("ann", job_id).status == "dismissed" for job_id in accepted)
    with pytest.raises(StorageFull):
        jobs.require_room_for_job()

    assert all(jobs.delete("ann", job_id) for job_id in accepted[:5])
    jobs.require_room_for_job()
    accepted = [*accepted[5:], submit(jobs)]
    assert all(jobs.delete("ann", job_id) for job_id in accepted)
    assert (small_disk / "carleman.sqlite3").stat().st_size < 200_000
    assert submit(jobs, 2_500_000)


@pytest.mark.parametrize("restarted", [False, True])
def test_a_disk_that_another_program_filled_gets_its_room_back(small_disk, opened, restarted):
    database = opened(data_dir=small_disk)
    accepted = submit_until_full(JobStore(database))
    if restarted:
        database.close()
    fill(small_disk)
    if restarted:
        database = opened(data_dir=small_disk)
    jobs = JobStore(database)
    with pytest.raises(StorageFull):
        jobs.require_room_for_job()
    with pytest.raises(StorageFull):
        AttemptStore(database, "steady", 3600).claim(accepted[0], 1)
    assert all(jobs.delete("ann", job_id) for job_id in accepted)
    jobs.require_room_for_job()
    assert submit(jobs)


@pytest.mark.parametrize("removal", ["deleted", "expired"])
def test_a_job_whose_iterates_filled_the_disk_fails_and_is_removed(small_disk, opened, removal):
    database = opened(data_dir=small_disk)
    jobs, worker = JobStore(database), AttemptStore(database, "steady", 3600)
    claim, axis = worker.claim(submit(jobs), 1), np.linspace(0, 1, 100)
    with pytest.raises(StorageFull):
        for first in range(0, 10**6, 20):
            indices = range(first, first + 20)
            new = [Iterate(k, "carleman", (axis,), axis, (), None, 1.0, 0.5) for k in indices]
            worker.save(claim, NO_PROGRESS, new)
    fill(small_disk)
    assert worker.finish(claim, Failure("storage_full", "No room."), NO_PROGRESS, [])
    if removal == "deleted":
        assert jobs.delete("ann", claim.job_id)
    else:
        assert recovery.expire(database, -1) == [claim.job_id]
    assert jobs.get("ann", claim.job_id) is None
    assert submit(jobs)


@pytest.mark.slow
def test_postgresql_is_ready_again_once_jobs_are_deleted(own_postgres, opened):
    with small_disk_at(own_postgres.folder / "small") as folder:
        shutil.chown(folder, own_postgres.folder.owner())
        administer(own_postgres.url, f"CREATE TABLESPACE small LOCATION '{folder}'")
        administer(own_postgres.url, "ALTER ROLE carleman SET default_tablespace = small")
        jobs = JobStore(opened(database_url=own_postgres.url))
        submit(jobs)
        administer(own_postgres.url, "VACUUM")  # as autovacuum will have; the first needs room
        accepted = submit_until_full(jobs)
        with pytest.raises(StorageFull):
            jobs.require_room_for_job()
        assert jobs.cancel("ann", accepted[-1]).status == "dismissed"
        assert all(jobs.delete("ann", job_id) for job_id in accepted[:10])
        jobs.require_room_for_job()
        assert [submit(jobs) for _ in range(5)]
