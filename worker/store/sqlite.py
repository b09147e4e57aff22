"""SQLite, set up for several processes."""

import sqlite3
from contextlib import suppress
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

from worker.settings import SetupError
from worker.store.errors import DatabaseUnavailable, StorageFull
from worker.store.sqlite_room import Room

_OLDEST = (3, 15)
"""The first that compares rows of values, as the recovery of leases does."""
_PAGE_BYTES = 4096
"""SQLite's default."""


def open_engine(url: URL, timeout: float, room: Room, **options: Any) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST:
        raise SetupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and carleman needs 3.15 or newer. "
            "Use a Python from conda-forge or uv, or set CARLEMAN_DATABASE_URL to a PostgreSQL."
        )
    engine = create_engine(url, connect_args={"timeout": timeout}, **options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        room.make_for_opening()
        # The modes stay with the file. Of two processes that set them at once, one is refused.
        with suppress(sqlite3.OperationalError):
            if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        with suppress(sqlite3.OperationalError):
            connection.execute("PRAGMA journal_mode = WAL")
        connection.executescript(
            "PRAGMA synchronous = FULL;"  # an accepted job outlives a power cut
            "PRAGMA foreign_keys = ON;"
            "PRAGMA secure_delete = FAST;"  # deleting must need next to no room on a full disk
            f"PRAGMA wal_autocheckpoint = {room.log_bytes // _PAGE_BYTES};"
            f"PRAGMA journal_size_limit = {room.log_bytes};"
        )

    return engine


def explain(cause: BaseException) -> Exception | None:
    """None for a fault of the statement itself."""
    if getattr(cause, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
        return StorageFull(str(cause))
    if isinstance(cause, sqlite3.OperationalError) or type(cause) is sqlite3.DatabaseError:
        return DatabaseUnavailable(str(cause))
    return None
