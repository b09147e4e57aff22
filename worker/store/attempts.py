"""What a worker does with jobs. Each write names its attempt, and is void once that has ended."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlalchemy import (
    Connection,
    Double,
    Update,
    bindparam,
    delete,
    false,
    func,
    insert,
    or_,
    select,
    update,
)

from carleman_engine.progress import Iterate
from worker.jobs import NO_PROGRESS, Claim, Document, Failure, Success
from worker.store.database import Database
from worker.store.iterates import iterate_row
from worker.store.recovery import record_crash
from worker.store.tables import Now, inputs, iterates, jobs, results

_LEASE = Now() + bindparam("lease", type_=Double)
_MINE = (
    jobs.c.id == bindparam("job"),
    jobs.c.attempts == bindparam("attempt"),
    jobs.c.status == "running",
)
_FITS = (
    jobs.c.status == "accepted",
    or_(jobs.c.heavy == false(), jobs.c.memory_bytes <= bindparam("room")),
)
_others = jobs.alias()
_RUNNING_FOR_OWNER = (
    select(func.count())
    .where(_others.c.owner == jobs.c.owner, _others.c.status == "running")
    .scalar_subquery()
)
_NEXT = select(jobs.c.id).where(*_FITS).order_by(_RUNNING_FOR_OWNER, jobs.c.number).limit(1)
_CLAIM = (
    update(jobs)
    .where(jobs.c.id == bindparam("job"), *_FITS)
    .values(
        status="running",
        attempts=jobs.c.attempts + 1,
        worker=bindparam("name_of_worker"),
        lease_until=_LEASE,
        started=Now(),
        progress=NO_PROGRESS | {"phase": "preparing"},
    )
    .returning(jobs.c.id, jobs.c.attempts, jobs.c.heavy, jobs.c.memory_bytes)
)
_INPUTS = select(inputs.c.part, inputs.c.content).where(inputs.c.job_id == bindparam("job"))
_RENEW = update(jobs).where(*_MINE).values(lease_until=_LEASE)
_END = update(jobs).where(*_MINE).values(finished=Now(), lease_until=None)
_RELEASE = update(jobs).where(*_MINE).values(status="accepted", lease_until=None)


class AttemptStore:
    """`room` is the most memory that a heavy job may need here; below 0, none is taken."""

    def __init__(self, database: Database, worker: str, lease_seconds: float) -> None:
        self._database = database
        self._worker = worker
        self._lease = lease_seconds

    def next_waiting(self, room: int) -> str | None:
        """The oldest job among the owners who have the fewest running."""
        rows = self._database.read(_NEXT, {"room": room})
        return rows[0].id if rows else None

    def claim(self, job_id: str, room: int) -> Claim | None:
        with self._database.transaction() as connection:
            row = connection.execute(
                _CLAIM,
                {"job": job_id, "room": room, "name_of_worker": self._worker, "lease": self._lease},
            ).first()
            if row is None:
                return None
            if row.attempts > 1:
                connection.execute(delete(iterates).where(iterates.c.job_id == job_id))
            return Claim(*row)

    def inputs(self, claim: Claim) -> dict[str, bytes]:
        """By part. Empty if the job was deleted."""
        rows = self._database.read(_INPUTS, {"job": claim.job_id})
        return {row.part: row.content for row in rows}

    def renew(self, claim: Claim) -> bool:
        with self._database.transaction() as connection:
            return _write(connection, _RENEW, claim, lease=self._lease)

    def save(self, claim: Claim, progress: Document, new: Sequence[Iterate]) -> bool:
        with self._database.transaction() as connection:
            if not _write(connection, _RENEW, claim, lease=self._lease, progress=progress):
                return False
            _add_iterates(connection, claim, new)
            return True

    def finish(
        self, claim: Claim, outcome: Success | Failure, progress: Document, new: Sequence[Iterate]
    ) -> bool:
        ending: Document
        if isinstance(outcome, Success):
            ending = {"status": "successful", "warnings": outcome.warnings}
        else:
            ending = {"status": "failed", "error": asdict(outcome)}
        with self._database.transaction() as connection:
            if not _write(connection, _END, claim, progress=progress, **ending):
                return False
            _add_iterates(connection, claim, new)
            if isinstance(outcome, Success):
                connection.execute(
                    insert(results), {"job_id": claim.job_id, "document": outcome.result}
                )
            return True

    def crash(self, claim: Claim, cause: str) -> bool:
        """Queue the job again, or fail it if it has crashed too often."""
        with self._database.transaction() as connection:
            mine = (jobs.c.id == claim.job_id) & (jobs.c.attempts == claim.attempt)
            return bool(record_crash(connection, mine, cause))

    def release(self, claim: Claim) -> bool:
        """Queue the job again through no fault of its own."""
        with self._database.transaction() as connection:
            return _write(connection, _RELEASE, claim)


def _write(connection: Connection, statement: Update, claim: Claim, **values: object) -> bool:
    identity = {"job": claim.job_id, "attempt": claim.attempt}
    return connection.execute(statement, identity | values).rowcount == 1


def _add_iterates(connection: Connection, claim: Claim, new: Sequence[Iterate]) -> None:
    if not new:
        return
    # A write is repeated if the answer to its commit was lost.
    connection.execute(
        delete(iterates).where(
            iterates.c.job_id == claim.job_id, iterates.c.position >= new[0].index
        )
    )
    connection.execute(insert(iterates), [iterate_row(claim.job_id, iterate) for iterate in new])
