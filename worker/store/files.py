"""A job's uploads and its result as rows. A large file goes on in the table `pieces`.

Neither database takes a value of over 1 GB, and pg_dump fails on one of over 512 MiB. Each file is
read in one statement, so that a deletion cannot leave a part of it.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import (
    Connection,
    Integer,
    Label,
    Row,
    bindparam,
    func,
    insert,
    literal_column,
    null,
    select,
)

from worker.jobs import Upload
from worker.store.tables import inputs, jobs, pieces, results

PIECE_BYTES = 2**26
"""Far below those limits, as a server holds several copies of a value while it stores one."""

_RESULT = "result"
_ORDER = {"problem": 0, "measurement": 1, "background": 2}
_JOB = bindparam("job", type_=jobs.c.id.type)
_OWNED = (jobs.c.id == _JOB, jobs.c.owner == bindparam("user"))
_FIRST: Label[int] = literal_column("0", Integer).label("number")
_STARTS = select(*inputs.c["part", "position", "content", "filename"], _FIRST)
_RESTS = select(*pieces.c["part", "position", "content"], null(), pieces.c.number)

ALL_UPLOADS = _STARTS.where(inputs.c.job_id == _JOB).union_all(
    _RESTS.where(pieces.c.job_id == _JOB, pieces.c.part != _RESULT)
)
OWNED_UPLOAD = (
    _STARTS.join(jobs)
    .where(*_OWNED, inputs.c.part == bindparam("part"), inputs.c.position == bindparam("position"))
    .union_all(
        _RESTS.join(jobs).where(
            *_OWNED, pieces.c.part == bindparam("part"), pieces.c.position == bindparam("position")
        )
    )
)
OWNED_RESULT = (
    select(results.c.document.label("content"), _FIRST)
    .join(jobs)
    .where(*_OWNED)
    .union_all(
        select(pieces.c.content, pieces.c.number)
        .join(jobs)
        .where(*_OWNED, pieces.c.part == _RESULT)
    )
)
_BYTES_IN_PIECES = select(func.coalesce(func.sum(func.length(pieces.c.content)), 0)).where(
    *(pieces.c[name] == inputs.c[name] for name in ("job_id", "part", "position"))
)
OWNED_SIZES = (
    select(inputs.c.filename, func.length(inputs.c.content) + _BYTES_IN_PIECES.scalar_subquery())
    .join(jobs)
    .where(*_OWNED, inputs.c.part == bindparam("part"))
    .order_by(inputs.c.position)
)


def store_uploads(
    connection: Connection, job_id: str, parts: Mapping[str, Sequence[Upload]]
) -> None:
    for part, files in parts.items():
        for position, file in enumerate(files):
            place = {"job_id": job_id, "part": part, "position": position}
            start = {"filename": file.filename, "content": file.content[:PIECE_BYTES]}
            connection.execute(insert(inputs), place | start)
            _store_rest(connection, place, file.content)


def store_result(connection: Connection, job_id: str, document: bytes) -> None:
    connection.execute(insert(results), {"job_id": job_id, "document": document[:PIECE_BYTES]})
    _store_rest(connection, {"job_id": job_id, "part": _RESULT, "position": 0}, document)


def _store_rest(connection: Connection, place: Mapping[str, object], content: bytes) -> None:
    for number, start in enumerate(range(PIECE_BYTES, len(content), PIECE_BYTES), 1):
        piece = {"number": number, "content": content[start : start + PIECE_BYTES]}
        connection.execute(insert(pieces), {**place, **piece})


def content_from(rows: Sequence[Row[*tuple[Any, ...]]]) -> bytes:
    return b"".join(row.content for row in sorted(rows, key=lambda row: row.number))


def uploads_from(rows: Sequence[Row[*tuple[Any, ...]]]) -> list[Upload]:
    """The problem, then each measurement, then each background."""
    in_order = sorted(rows, key=lambda row: (_ORDER[row.part], row.position, row.number))
    files = (list(file) for _, file in groupby(in_order, lambda row: (row.part, row.position)))
    return [
        Upload(content_from(file), file[0].filename, file[0].part == "background") for file in files
    ]
