"""What an owner does with jobs: submit, read, cancel and delete."""

import uuid
from collections.abc import Sequence
from dataclasses import fields

from sqlalchemy import bindparam, delete, func, insert, select, update

from carleman_engine.progress import Iterate
from worker.jobs import NO_PROGRESS, UNFINISHED, Document, Job, Status, Submission, Upload
from worker.store.database import Database
from worker.store.errors import Declined
from worker.store.iterates import iterate_from_row
from worker.store.quota import require_room
from worker.store.tables import Now, inputs, iterates, jobs, results

OwnedId = tuple[str, str]
"""An owner, and a job's id."""

_JOB = [jobs.c[field.name] for field in fields(Job)]
_OWNED = (jobs.c.id == bindparam("job"), jobs.c.owner == bindparam("user"))
_GET = select(jobs.c.owner, *_JOB).where(jobs.c.id.in_(bindparam("ids", expanding=True)))
_RESULT = select(results.c.document).join(jobs).where(*_OWNED)
_WAITING = select(func.count()).where(
    jobs.c.owner == bindparam("user"), jobs.c.status == "accepted"
)
_INSERT = (
    insert(jobs)
    .values(status="accepted", attempts=0, crashes=0, created=Now(), progress=NO_PROGRESS)
    .returning(*_JOB)
)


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
        with self._database.exclusive(f"submit {owner}") as connection:
            if idempotency_key is not None:
                earlier = connection.execute(
                    select(jobs.c.fingerprint, *_JOB).where(
                        jobs.c.owner == owner, jobs.c.idempotency_key == idempotency_key
                    )
                ).first()
                if earlier is not None:
                    if earlier.fingerprint != submission.fingerprint:
                        raise KeyReused
                    return Job(*earlier[1:]), False
            if connection.execute(_WAITING, {"user": owner}).scalar_one() >= max_queued:
                raise QueueFull
            parts = {"problem": (submission.problem,), "measurement": submission.measurements}
            size = sum(len(file.content) for files in parts.values() for file in files)
            require_room(connection, owner, self._quota, size)
            row = {
                "id": uuid.uuid4().hex,
                "owner": owner,
                "idempotency_key": idempotency_key,
                "fingerprint": submission.fingerprint,
                "name": submission.name,
                "heavy": submission.heavy,
                "memory_bytes": submission.memory_bytes,
                "warnings": submission.warnings,
                "stored_bytes": size,
            }
            job = Job(*connection.execute(_INSERT, row).one())
            connection.execute(
                insert(inputs),
                [
                    {"job_id": job.id, "part": part, "position": position, **vars(file)}
                    for part, files in parts.items()
                    for position, file in enumerate(files)
                ],
            )
            return job, True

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
        rows = self._database.read(_RESULT, {"job": job_id, "user": owner})
        return rows[0].document if rows else None

    def upload(self, owner: str, job_id: str, part: str, position: int = 0) -> Upload | None:
        query = select(inputs.c.content, inputs.c.filename).join(jobs)
        rows = self._database.read(
            query.where(*_OWNED, inputs.c.part == part, inputs.c.position == position),
            {"job": job_id, "user": owner},
        )
        return Upload(*rows[0]) if rows else None

    def measurement_sizes(self, owner: str, job_id: str) -> list[tuple[str, int]]:
        """The name and the bytes of each, in order."""
        query = select(inputs.c.filename, func.length(inputs.c.content)).join(jobs)
        rows = self._database.read(
            query.where(*_OWNED, inputs.c.part == "measurement").order_by(inputs.c.position),
            {"job": job_id, "user": owner},
        )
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
        with self._database.transaction() as connection:
            removed = connection.execute(
                delete(jobs).where(*_OWNED), {"job": job_id, "user": owner}
            )
            return removed.rowcount == 1

    def counts(self) -> dict[Status, int]:
        query = select(jobs.c.status, func.count()).group_by(jobs.c.status)
        return {row[0]: row[1] for row in self._database.read(query)}

    def longest_wait(self) -> float:
        """Seconds since the oldest waiting job was submitted."""
        query = select(Now() - func.min(jobs.c.created)).where(jobs.c.status == "accepted")
        return self._database.read(query)[0][0] or 0.0
