"""SQLite, set up for several processes."""

import sqlite3
from contextlib import suppress
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

from worker.store.errors import DatabaseUnavailable, StorageFull


def open_engine(url: URL, timeout: float, **options: Any) -> Engine:
    engine = create_engine(url, connect_args={"timeout": timeout}, **options)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        # The mode stays with the file. Of two processes that set it at once, one is refused.
        with suppress(sqlite3.OperationalError):
            connection.execute("PRAGMA journal_mode = WAL")
        connection.executescript(
            "PRAGMA synchronous = FULL;"  # an accepted job outlives a power cut
            "PRAGMA foreign_keys = ON;"
            "PRAGMA secure_delete = FAST;"  # deleting must need next to no room on a full disk
            "PRAGMA journal_size_limit = 67108864;"
        )

    return engine


def explain(cause: BaseException) -> Exception | None:
    """None for a fault of the statement itself."""
    if getattr(cause, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
        return StorageFull(str(cause))
    if isinstance(cause, sqlite3.OperationalError) or type(cause) is sqlite3.DatabaseError:
        return DatabaseUnavailable(str(cause))
    return None
