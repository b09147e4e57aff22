"""Uploads and results that are too large for one value."""

import pytest
from alembic import command
from sqlalchemy import func, select

from tests.support.servers import administer
from worker.jobs import NO_PROGRESS, Submission, Success, Upload
from worker.settings import ServiceSettings
from worker.store import files, tables
from worker.store.attempts import AttemptStore
from worker.store.database import Database
from worker.store.jobs import JobStore
from worker.store.schema import alembic_config, migrate

PROBLEM = Upload(b'{"domain": [[0, 1]]}', "problem.json")


def submit(jobs, *measurements):
    submission = Submission(PROBLEM, measurements, "digest", None, [], False, 1)
    return jobs.submit("ann", submission, None, 10)[0].id


def test_files_in_pieces_come_back_whole_and_go_with_their_job(database, monkeypatch):
    monkeypatch.setattr(files, "PIECE_BYTES", 8)
    sent = [Upload(bytes(range(size)), f"{size}.npz") for size in (100, 0, 8, 9, 16)]
    jobs, worker = JobStore(database), AttemptStore(database, "steady", 3600)
    job_id, other = submit(jobs, *sent), submit(jobs, Upload(bytes(50), "other"))
    claim = worker.claim(job_id, 1)
    assert worker.finish(claim, Success(bytes(range(90)), []), NO_PROGRESS, [])

    assert database.read(select(func.max(func.length(tables.inputs.c.content)))) == [(8,)]
    assert worker.inputs(claim) == [PROBLEM, *sent]
    assert jobs.upload("ann", job_id, "problem") == PROBLEM
    assert [jobs.upload("ann", job_id, "measurement", k) for k in range(6)] == [*sent, None]
    assert jobs.measurement_sizes("ann", job_id) == [(f.filename, len(f.content)) for f in sent]
    assert jobs.result("ann", job_id) == bytes(range(90))
    assert jobs.upload("bob", job_id, "problem") is jobs.result("bob", job_id) is None

    config = alembic_config()
    config.attributes["database"] = database
    with pytest.raises(RuntimeError, match="would lose"):
        command.downgrade(config, "0003")
    jobs.delete("ann", job_id)
    assert database.read(select(tables.pieces.c.job_id).distinct()) == [(other,)]


@pytest.mark.slow
def test_postgresql_gives_back_what_an_earlier_release_stored_as_one_value(own_postgres):
    database = Database(ServiceSettings(database_url=own_postgres.url, database_timeout_seconds=99))
    migrate(database)
    jobs, mebibytes = JobStore(database), 513
    job_id = submit(jobs, Upload(b"", "large.npz"))
    administer(
        own_postgres.url,
        "ALTER TABLE inputs ALTER content SET COMPRESSION lz4; UPDATE inputs SET content ="
        f" convert_to(repeat(repeat('x', 1048576), {mebibytes}), 'SQL_ASCII')"
        " WHERE part = 'measurement'",
    )
    assert jobs.upload("ann", job_id, "measurement").content.count(b"x") == mebibytes * 2**20
    database.close()
