"""Take jobs back from workers that are gone, and remove old ones."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlalchemy import ColumnElement, Connection, Update, delete, select, tuple_, update

from worker.jobs import Failure, Status
from worker.store.database import Database
from worker.store.errors import StorageFull
from worker.store.jobs import JobStore
from worker.store.tables import Now, jobs

Lease = tuple[str, float]
"""A job's id, and when its lease ends."""

MAX_CRASHES = 3
_EXPIRY_BATCH = 200


def record_crash(
    connection: Connection, which: ColumnElement[bool], cause: str
) -> dict[str, Status]:
    """End the chosen running attempts, and return their jobs' new status."""
    failure = Failure(
        "crashed",
        f"The job crashed {MAX_CRASHES} times. The last time, {cause}. The usual cause is a lack "
        "of memory: try fewer cells, or ask the operator to look for the job's id in the log.",
    )
    running = which & (jobs.c.status == "running")
    crashed = update(jobs).where(running).values(crashes=jobs.c.crashes + 1, lease_until=None)
    last = jobs.c.crashes + 1 >= MAX_CRASHES
    changes: dict[Status, Update] = {
        "failed": crashed.where(last).values(finished=Now(), error=asdict(failure)),
        "accepted": crashed.where(~last),
    }
    # One job at a time, as SQLite before 3.35 cannot return the rows that it changed.
    return {
        job_id: status
        for job_id in connection.scalars(select(jobs.c.id).where(running).order_by(jobs.c.id)).all()
        for status, change in changes.items()
        if connection.execute(change.where(jobs.c.id == job_id).values(status=status)).rowcount
    }


def leases(database: Database) -> list[Lease]:
    held = select(jobs.c.id, jobs.c.lease_until).where(jobs.c.status == "running")
    return [(row.id, row.lease_until) for row in database.read(held)]


def reclaim_lapsed(database: Database, silent: Sequence[Lease]) -> dict[str, Status]:
    """Those of these leases that have run out, and still have not been renewed."""
    if not silent:
        return {}
    unchanged = tuple_(jobs.c.id, jobs.c.lease_until).in_(silent)
    return _reclaim(database, unchanged & (jobs.c.lease_until < Now()))


def reclaim_from(database: Database, worker: str) -> dict[str, Status]:
    """For a worker known to be dead, without waiting for its leases."""
    return _reclaim(database, jobs.c.worker == worker)


def _reclaim(database: Database, which: ColumnElement[bool]) -> dict[str, Status]:
    # Look first: on SQLite even an UPDATE of nothing waits for the one write lock.
    if not database.read(select(jobs.c.id).where(which, jobs.c.status == "running").limit(1)):
        return {}
    with database.transaction() as connection:
        return record_crash(connection, which, "its worker stopped answering")


def expire(database: Database, age_seconds: float) -> list[str]:
    """Remove one batch of the jobs that ended longer ago than this."""
    old = select(jobs.c.id, jobs.c.owner).where(jobs.c.finished < Now() - age_seconds)
    rows = database.read(old.limit(_EXPIRY_BATCH))
    ids = [row.id for row in rows]
    if ids:
        try:
            with database.transaction() as connection:
                connection.execute(delete(jobs).where(jobs.c.id.in_(ids)))
        except StorageFull:
            for row in rows:
                JobStore(database).delete(row.owner, row.id)
    return ids
