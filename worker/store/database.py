"""Connections and transactions, with every kind of outage turned into one of two errors."""

import logging
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Executable, Row, exc, func, select

from worker.settings import ServiceSettings
from worker.store.engines import open_engine
from worker.store.tables import jobs

logger = logging.getLogger(__name__)

# SQLSTATE: connection, transaction state, login, no such database, deadlock, no such table,
# resources, locks, shutdown, I/O.
_POSTGRESQL_OUTAGES = ("08", "25", "28", "3D", "40", "42P01", "53", "55", "57", "58")
_POSTGRESQL_FULL = "53100"


class DatabaseUnavailable(Exception):
    """The same call may succeed later."""


class StorageFull(DatabaseUnavailable):
    """The database's disk has no room for this write."""


class Database:
    def __init__(self, settings: ServiceSettings) -> None:
        self.engine = open_engine(settings)
        self.is_sqlite = self.engine.dialect.name == "sqlite"
        self._away = False

    def read(
        self, statement: Executable, parameters: Mapping[str, Any] | None = None
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self._outages():
            try:
                return self._fetch(statement, parameters)
            except exc.DBAPIError as error:
                if not error.connection_invalidated:
                    raise
                # The pool held a connection from before the server's restart.
                return self._fetch(statement, parameters)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """On SQLite it begins at the first write, so decide in that statement and not before."""
        with self._outages(), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def exclusive(self, subject: str) -> Iterator[Connection]:
        """A transaction that overlaps no other on the same subject."""
        with self.transaction() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(subject.encode()))))
            yield connection

    def ping(self) -> None:
        self.read(select(jobs.c.id).limit(1))

    def close(self) -> None:
        self.engine.dispose()

    def _fetch(
        self, statement: Executable, parameters: Mapping[str, Any] | None
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self.engine.connect() as connection:
            if self.is_sqlite:
                return connection.execute(statement, parameters).all()
            # One statement needs no transaction. SQLAlchemy's own AUTOCOMMIT takes three round
            # trips to undo, and lets the driver's errors through if the server goes meanwhile.
            driver: Any = connection.connection.dbapi_connection
            driver.autocommit = True
            try:
                return connection.execute(statement, parameters).all()
            finally:
                driver.autocommit = False

    @contextmanager
    def _outages(self) -> Iterator[None]:
        try:
            yield
        except (exc.DBAPIError, exc.TimeoutError, OSError) as error:
            outage = _as_outage(getattr(error, "orig", error))
            if outage is None:
                raise
            if not self._away:
                logger.warning("The database is not available: %s", outage)
            self._away = True
            raise outage from error
        if self._away:
            self._away = False
            logger.info("The database answers again")


def _as_outage(cause: BaseException) -> DatabaseUnavailable | None:
    """None for a fault of the statement itself."""
    if isinstance(cause, sqlite3.Error):
        name = getattr(cause, "sqlite_errorname", "")
        if name in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            return StorageFull(str(cause))
        if isinstance(cause, sqlite3.OperationalError) or type(cause) is sqlite3.DatabaseError:
            return DatabaseUnavailable(str(cause))
        return None
    if cause.args and isinstance(reply := cause.args[0], dict):
        state = reply.get("C", "")
        if state == _POSTGRESQL_FULL:
            return StorageFull(reply.get("M"))
        return DatabaseUnavailable(reply["M"]) if state.startswith(_POSTGRESQL_OUTAGES) else None
    return DatabaseUnavailable(str(cause))
