"""What a worker does with jobs. Each write names its attempt, and is void once that has ended."""

from collections.abc import Sequence
from contextlib import suppress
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
from sqlalchemy.exc import IntegrityError

from carleman_engine.progress import Iterate
from worker.jobs import NO_PROGRESS, Claim, Document, Failure, Success, Upload
from worker.store import files
from worker.store.database import Database
from worker.store.errors import DatabaseUnavailable, Declined
from worker.store.iterates import iterate_row
from worker.store.quota import require_room
from worker.store.recovery import record_crash
from worker.store.tables import Now, iterates, jobs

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
_IN_TURN = select(jobs.c.id).order_by(_RUNNING_FOR_OWNER, jobs.c.number).limit(1)
_FIRST_HEAVY = _IN_TURN.where(jobs.c.status == "accepted", jobs.c.heavy).correlate(None)
# If smaller heavy jobs took the memory as it came free, there might never be enough for the first.
_NEXT = _IN_TURN.where(*_FITS, ~jobs.c.heavy | (jobs.c.id == _FIRST_HEAVY.scalar_subquery()))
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
)
_CLAIMED = select(*jobs.c["id", "attempts", "heavy", "memory_bytes", "owner"]).where(
    jobs.c.id == bindparam("job")
)
_RENEW = update(jobs).where(*_MINE).values(lease_until=_LEASE)
_GROW = update(jobs).where(*_MINE).values(stored_bytes=jobs.c.stored_bytes + bindparam("gained"))
_SAVE = _GROW.values(lease_until=_LEASE)
_END = _GROW.values(finished=Now(), lease_until=None)
_RELEASE = update(jobs).where(*_MINE).values(status="accepted", lease_until=None)
_LATER = (iterates.c.job_id == bindparam("job"), iterates.c.position >= bindparam("first"))
_ITERATES_SIZE = select(func.sum(func.length(iterates.c.arrays))).where(*_LATER)
_DROP_ITERATES = delete(iterates).where(*_LATER)


class _Void(Declined):
    """The attempt has ended."""


class AttemptStore:
    """`room` is the most memory that a heavy job may need here; below 0, none is taken."""

    def __init__(
        self, database: Database, worker: str, lease_seconds: float, quota: int | None = None
    ) -> None:
        self.timeout = database.timeout
        self._quota = quota
        self._database = database
        self._worker = worker
        self._lease = lease_seconds

    def next_waiting(self, room: int) -> str | None:
        """The oldest job among the owners who have the fewest running.

        While a heavy job does not fit, only short ones pass it.
        """
        rows = self._database.read(_NEXT, {"room": room})
        return rows[0].id if rows else None

    def claim(self, job_id: str, room: int) -> Claim | None:
        # On a full disk the queue waits for room, or its jobs would fail one after the other.
        needed = self._database.job_bytes // 2
        with self._database.transaction(lasting=False, adding=needed) as connection:
            claimed = connection.execute(
                _CLAIM,
                {"job": job_id, "room": room, "name_of_worker": self._worker, "lease": self._lease},
            )
            if claimed.rowcount != 1:
                return None
            claim = Claim(*connection.execute(_CLAIMED, {"job": job_id}).one())
            if claim.attempt > 1:
                _write(connection, _GROW, claim, gained=-_drop_iterates(connection, job_id, 0))
            return claim

    def inputs(self, claim: Claim, timeout: float | None = None) -> list[Upload]:
        """The problem, each measurement, then each background. Empty if the job was deleted."""
        rows = self._database.read(files.ALL_UPLOADS, {"job": claim.job_id}, timeout)
        return files.uploads_from(rows)

    def renew(self, claim: Claim) -> bool:
        with self._database.transaction(lasting=False) as connection:
            return _write(connection, _RENEW, claim, lease=self._lease)

    def save(
        self, claim: Claim, progress: Document, new: Sequence[Iterate], timeout: float | None = None
    ) -> bool:
        rows = [iterate_row(claim.job_id, iterate) for iterate in new]
        transaction = self._database.transaction(timeout, lasting=False, adding=_size(rows))
        with suppress(_Void, IntegrityError), transaction as connection:
            gained = _add_iterates(connection, claim, rows)
            _write_last(
                connection, _SAVE, claim, lease=self._lease, progress=progress, gained=gained
            )
            return True
        # The rows are also refused if an earlier try, given up as too slow, has just committed.
        return self.renew(claim)

    def finish(
        self,
        claim: Claim,
        outcome: Success | Failure,
        progress: Document,
        new: Sequence[Iterate],
        timeout: float | None = None,
    ) -> bool:
        rows = [iterate_row(claim.job_id, iterate) for iterate in new]
        adding = _size(rows) + (len(outcome.result) if isinstance(outcome, Success) else 0)
        transaction = self._database.transaction(timeout, adding=adding)
        # The rows are refused if the job is gone, or another attempt has stored its own.
        with suppress(_Void, IntegrityError), transaction as connection:
            gained = _add_iterates(connection, claim, rows)
            ending: Document
            if isinstance(outcome, Success):
                files.store_result(connection, claim.job_id, outcome.result)
                gained += len(outcome.result)
                ending = {"status": "successful", "warnings": outcome.warnings}
            else:
                ending = {"status": "failed", "error": asdict(outcome)}
            _write_last(connection, _END, claim, progress=progress, gained=gained, **ending)
            return True
        return False

    def check_quota(self, claim: Claim) -> None:
        """Raises `QuotaFull` if the job's owner holds more than is allowed."""
        if self._quota is not None:
            with self._database.transaction() as connection:
                require_room(connection, claim.owner, self._quota)

    def answers(self) -> bool:
        with suppress(DatabaseUnavailable):
            self._database.ping()
            return True
        return False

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


def _write_last(connection: Connection, statement: Update, claim: Claim, **values: object) -> None:
    """After the bulky rows: a lock on the job's row would hold up the worker's heartbeat."""
    if not _write(connection, statement, claim, **values):
        raise _Void


def _drop_iterates(connection: Connection, job_id: str, first: int) -> int:
    """Returns the bytes freed."""
    later = {"job": job_id, "first": first}
    freed = connection.execute(_ITERATES_SIZE, later).scalar_one()
    if freed is None:
        return 0
    connection.execute(_DROP_ITERATES, later)
    return int(freed)


def _add_iterates(connection: Connection, claim: Claim, rows: Sequence[Document]) -> int:
    """Returns the bytes gained."""
    if not rows:
        return 0
    # A write is repeated if the answer to its commit was lost.
    freed = _drop_iterates(connection, claim.job_id, rows[0]["position"])
    connection.execute(insert(iterates), rows)
    return _size(rows) - freed


def _size(rows: Sequence[Document]) -> int:
    return sum(len(row["arrays"]) for row in rows)
