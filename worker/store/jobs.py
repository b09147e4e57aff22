"""What an owner does with jobs: submit, read, cancel and delete."""

import random
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection, Row, bindparam, delete, func, insert, select, update

from carleman_engine.progress import Iterate
from worker.jobs import (
    ANONYMOUS,
    NO_PROGRESS,
    UNFINISHED,
    Document,
    Job,
    Status,
    Submission,
    Upload,
)
from worker.store import files
from worker.store.database import Database
from worker.store.errors import Declined, StorageFull
from worker.store.iterates import iterate_from_row
from worker.store.quota import require_room
from worker.store.tables import Now, iterates, jobs

OwnedId = tuple[str, str]
"""An owner, and a job's id."""

_JOB = [jobs.c[field.name] for field in fields(Job)]
_OWNED = (jobs.c.id == bindparam("job"), jobs.c.owner == bindparam("user"))
_GET = select(jobs.c.owner, *_JOB).where(jobs.c.id.in_(bindparam("ids", expanding=True)))
_WAITING = select(func.count()).where(
    jobs.c.owner == bindparam("user"), jobs.c.status == "accepted"
)
_INSERT = insert(jobs).values(
    status="accepted", attempts=0, crashes=0, created=Now(), progress=NO_PROGRESS
)
_BY_KEY = select(jobs.c.fingerprint, *_JOB).where(
    jobs.c.owner == bindparam("user"), jobs.c.idempotency_key == bindparam("key")
)
_ITERATES_AT_ONCE = 32
"""Deleting a row logs a page or two, and so many fit in the reserve of the smallest disk."""
_TRIAL_BYTES = 2**18
"""Enough for a small job with its iterates."""


class QueueFull(Declined):
    """The owner has as many waiting jobs as are allowed."""


class KeyReused(Declined):
    """The idempotency key belongs to a job with other input."""


class JobStore:
    def __init__(self, database: Database, quota: int | None = None) -> None:
        self._database = database
        self._quota = quota

    def submit(
        self, owner: str, submission: Submission, idempotency_key: str | None, max_queued: int
    ) -> tuple[Job, bool]:
        """The job, and whether it is new."""
        try:
            return self._submit(owner, submission, idempotency_key, max_queued)
        except StorageFull:
            if idempotency_key is not None:
                rows = self._database.read(_BY_KEY, {"user": owner, "key": idempotency_key})
                if rows:
                    return _repeated(rows[0], submission), False
            raise

    def _submit(
        self, owner: str, submission: Submission, idempotency_key: str | None, max_queued: int
    ) -> tuple[Job, bool]:
        adding = max(_size(submission), self._database.job_bytes)
        with self._database.exclusive(f"submit {owner}", adding=adding) as connection:
            if idempotency_key is not None:
                asked = {"user": owner, "key": idempotency_key}
                if earlier := connection.execute(_BY_KEY, asked).first():
                    return _repeated(earlier, submission), False
            if connection.execute(_WAITING, {"user": owner}).scalar_one() >= max_queued:
                raise QueueFull
            require_room(connection, owner, self._quota, _size(submission))
            job_id = _insert(connection, owner, submission, idempotency_key)
            return Job(*connection.execute(_GET, {"ids": [job_id]}).one()[1:]), True

    def require_room_for_job(self) -> None:
        """Raises `StorageFull` while the disk would refuse a small job."""
        self._database.require_room_for_job()
        if self._database.was_full and not self._database.is_sqlite:
            # PostgreSQL's disk cannot be seen from here.
            file = Upload(random.randbytes(_TRIAL_BYTES), "trial")
            trial = Submission(file, (), "", None, [], False, 0)
            with suppress(Declined), self._database.transaction() as connection:
                _insert(connection, ANONYMOUS, trial, None)
                raise Declined
            self._database.reclaim_room()
            self._database.was_full = False

    def get(self, owner: str, job_id: str) -> Job | None:
        return self.get_many([(owner, job_id)]).get((owner, job_id))

    def get_many(self, wanted: Sequence[OwnedId]) -> dict[OwnedId, Job]:
        """Those that exist and belong to that owner."""
        rows = self._database.read(_GET, {"ids": [job_id for _, job_id in wanted]})
        stored = {(row.owner, row.id): Job(*row[1:]) for row in rows}
        return {owned: stored[owned] for owned in wanted if owned in stored}

    def page(self, owner: str, status: Status | None, before: int | None, limit: int) -> list[Job]:
        """Newest first, from just before a job's number."""
        query = select(*_JOB).where(jobs.c.owner == owner)
        if status is not None:
            query = query.where(jobs.c.status == status)
        if before is not None:
            query = query.where(jobs.c.number < before)
        rows = self._database.read(query.order_by(jobs.c.number.desc()).limit(limit))
        return [Job(*row) for row in rows]

    def result(self, owner: str, job_id: str) -> bytes | None:
        rows = self._database.read(files.OWNED_RESULT, {"job": job_id, "user": owner})
        return files.content_from(rows) if rows else None

    def upload(self, owner: str, job_id: str, part: str, position: int = 0) -> Upload | None:
        wanted = {"job": job_id, "user": owner, "part": part, "position": position}
        return next(iter(files.uploads_from(self._database.read(files.OWNED_UPLOAD, wanted))), None)

    def measurement_sizes(
        self, owner: str, job_id: str, part: str = "measurement"
    ) -> list[tuple[str, int]]:
        """The name and the bytes of each, in order."""
        rows = self._database.read(files.OWNED_SIZES, {"job": job_id, "user": owner, "part": part})
        return [(name, size) for name, size in rows]

    def iterate_summaries(self, owner: str, job_id: str) -> list[Document]:
        query = select(iterates.c.summary).join(jobs).where(*_OWNED).order_by(iterates.c.position)
        return [row.summary for row in self._database.read(query, {"job": job_id, "user": owner})]

    def iterate(self, owner: str, job_id: str, index: int) -> Iterate | None:
        query = select(iterates.c.summary, iterates.c.arrays).join(jobs)
        rows = self._database.read(
            query.where(*_OWNED, iterates.c.position == index), {"job": job_id, "user": owner}
        )
        return iterate_from_row(*rows[0]) if rows else None

    def cancel(self, owner: str, job_id: str) -> Job | None:
        """A running attempt loses its lease by this, and stops at its next heartbeat."""
        with self._database.transaction() as connection:
            connection.execute(
                update(jobs)
                .where(*_OWNED, jobs.c.status.in_(UNFINISHED))
                .values(status="dismissed", finished=Now(), lease_until=None),
                {"job": job_id, "user": owner},
            )
        return self.get(owner, job_id)

    def delete(self, owner: str, job_id: str) -> bool:
        try:
            existed = self._delete(owner, job_id)
        except StorageFull:
            existed = self._delete_in_steps(owner, job_id)
        self._database.reclaim_room()
        return existed

    def _delete(self, owner: str, job_id: str) -> bool:
        with self._database.transaction() as connection:
            removed = connection.execute(
                delete(jobs).where(*_OWNED), {"job": job_id, "user": owner}
            )
            return removed.rowcount == 1

    def _delete_in_steps(self, owner: str, job_id: str) -> bool:
        """SQLite's log of a deletion can be as large as the job's iterates."""
        if self.cancel(owner, job_id) is None:
            return False
        own = iterates.c.job_id == job_id
        [(last,)] = self._database.read(select(func.max(iterates.c.position)).where(own))
        for first in reversed(range(0, (last or 0) + 1, _ITERATES_AT_ONCE)):
            with self._database.transaction() as connection:
                connection.execute(delete(iterates).where(own, iterates.c.position >= first))
        return self._delete(owner, job_id)

    def counts(self) -> dict[Status, int]:
        query = select(jobs.c.status, func.count()).group_by(jobs.c.status)
        return {row[0]: row[1] for row in self._database.read(query)}

    def longest_wait(self) -> float:
        """Seconds since the oldest waiting job was submitted."""
        query = select(Now() - func.min(jobs.c.created)).where(jobs.c.status == "accepted")
        return self._database.read(query)[0][0] or 0.0


def _size(submission: Submission) -> int:
    sent = (submission.problem, *submission.measurements, *submission.backgrounds)
    return sum(len(file.content) for file in sent)


def _repeated(earlier: Row[*tuple[Any, ...]], submission: Submission) -> Job:
    if earlier.fingerprint != submission.fingerprint:
        raise KeyReused
    return Job(*earlier[1:])


def _insert(
    connection: Connection, owner: str, submission: Submission, idempotency_key: str | None
) -> str:
    """Returns the job's id."""
    job_id = uuid.uuid4().hex
    row = {
        "id": job_id,
        "owner": owner,
        "idempotency_key": idempotency_key,
        "fingerprint": submission.fingerprint,
        "name": submission.name,
        "heavy": submission.heavy,
        "memory_bytes": submission.memory_bytes,
        "warnings": submission.warnings,
        "stored_bytes": _size(submission),
    }
    connection.execute(_INSERT, row)
    parts = {
        "problem": (submission.problem,),
        "measurement": submission.measurements,
        "background": submission.backgrounds,
    }
    files.store_uploads(connection, job_id, parts)
    return job_id
