"""Take jobs back from workers that are gone, and remove old ones."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlalchemy import ColumnElement, Connection, delete, select, tuple_, update

from worker.jobs import Failure, Status
from worker.store.database import Database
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
    crashed = (
        update(jobs)
        .where(which, jobs.c.status == "running")
        .values(crashes=jobs.c.crashes + 1, lease_until=None)
        .returning(jobs.c.id, jobs.c.status)
    )
    last = jobs.c.crashes + 1 >= MAX_CRASHES
    statements = (
        crashed.where(last).values(status="failed", finished=Now(), error=asdict(failure)),
        crashed.where(~last).values(status="accepted"),
    )
    return {row.id: row.status for change in statements for row in connection.execute(change)}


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
    old = select(jobs.c.id).where(jobs.c.finished < Now() - age_seconds).limit(_EXPIRY_BATCH)
    ids = [row.id for row in database.read(old)]
    if ids:
        with database.transaction() as connection:
            connection.execute(delete(jobs).where(jobs.c.id.in_(ids)))
    return ids
