"""Connections and transactions, with every kind of outage turned into one of the store's errors."""

import logging
import math
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

from sqlalchemy import Connection, Executable, Row, exc, func, select

from worker.settings import ServiceSettings, SetupError
from worker.store.address import database_url
from worker.store.errors import DatabaseUnavailable, Declined, StatementTimeout, StorageFull
from worker.store.sqlite_room import Room
from worker.store.tables import jobs, metadata

T = TypeVar("T")

logger = logging.getLogger(__name__)

# No overflow: a connection that is opened for one statement costs more than waiting for another.
_POOL = {"pool_size": 16, "max_overflow": 0, "pool_use_lifo": True}


class Database:
    def __init__(self, settings: ServiceSettings) -> None:
        self.url = database_url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.timeout = settings.database_timeout_seconds
        if settings.database_url is None:
            settings.make_data_dir()
        # psycopg is slow to import, and most services do without it.
        self._driver = import_module(f"worker.store.{'sqlite' if self.is_sqlite else 'postgresql'}")
        self._room = Room(Path(self.url.database or "")) if self.is_sqlite else None
        options = _POOL | ({"room": self._room} if self._room else {})
        self.engine = self._driver.open_engine(
            self.url, self.timeout, pool_timeout=self.timeout, hide_parameters=True, **options
        )
        self.was_full = False
        """Whether data was refused, and no room for a job has been found since."""
        self._away = False

    def read(
        self,
        statement: Executable,
        parameters: Mapping[str, Any] | None = None,
        timeout: float | None = None,
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self._outages():
            return self._past_stale(lambda: self._fetch(statement, parameters, timeout))

    @contextmanager
    def transaction(
        self, timeout: float | None = None, *, lasting: bool = True, adding: int = 0
    ) -> Iterator[Connection]:
        """On SQLite it begins at the first write, so decide in that statement and not before.

        `timeout` replaces the setting for each of its statements on PostgreSQL.

        One that is not `lasting` does not wait for SQLite's disk. Only a crash of the machine can
        undo it, and that also ends every process that relied on it. PostgreSQL always waits, as a
        worker can outlive it.

        `adding` is the bytes of data that it stores, which must leave room to delete jobs.
        """
        try:
            with self._outages(), ExitStack() as stack:
                connection = self._past_stale(
                    lambda: stack.enter_context(self._begun(timeout, lasting, adding))
                )
                yield connection
                connection.commit()
        except StorageFull:
            self.reclaim_room()
            raise

    @contextmanager
    def exclusive(
        self, subject: str, timeout: float | None = None, adding: int = 0
    ) -> Iterator[Connection]:
        """A transaction that overlaps no other on the same subject."""
        with self.transaction(timeout, adding=adding) as connection:
            if not self.is_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(subject.encode()))))
            elif not _sqlite(connection).in_transaction:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def altering(self) -> Iterator[Connection]:
        """The one transaction in which the schema may change, however long that takes."""
        if not self.is_sqlite:
            with self.exclusive("schema", math.inf) as connection:
                yield connection
            return
        with self.transaction() as connection:
            # SQLite alters a table by copying it and dropping the old one. With foreign keys on,
            # the drop deletes every row that refers to it. They cannot be switched in mid-course.
            connection.detach()
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            if orphan := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise SetupError(
                    f"The migration would leave rows of {orphan[0]} without their job, so nothing "
                    "was changed. Keep to the version that you had, and report this."
                )

    def ping(self) -> None:
        self.read(select(jobs.c.id).limit(1))

    @property
    def job_bytes(self) -> int:
        """The least room on SQLite's disk at which a job is accepted, for its iterates too."""
        return self._room.margin if self._room else 0

    def require_room_for_job(self) -> None:
        """On SQLite, without waiting for any writer."""
        if self._room:
            with self._outages(), self._connection() as connection:
                self._room.make(_sqlite(connection), self.job_bytes)
                self._room.require(_sqlite(connection), self.job_bytes)
            self.was_full = False

    def reclaim_room(self) -> None:
        """On a full disk, make the room of deleted and abandoned rows usable at once."""
        if self._room:
            self._room.give_back()
        elif self.was_full:
            for table in metadata.tables:
                with (
                    suppress(DatabaseUnavailable),
                    self._outages(),
                    self._connection(autocommit=True) as connection,
                ):
                    connection.exec_driver_sql(f"VACUUM (SKIP_LOCKED) {table}")

    def await_writers(self) -> None:
        """Return once no long write keeps all others out, as one does on SQLite."""
        if self.is_sqlite:
            with self.exclusive("any"):
                pass

    def close(self) -> None:
        self.engine.dispose()

    def _past_stale(self, first_statement: Callable[[], T]) -> T:
        """The pool may hold connections that the server has closed, as idle or in a restart."""
        try:
            return first_statement()
        except exc.DBAPIError as error:
            is_slow = isinstance(self._driver.explain(error.orig), StatementTimeout)
            if is_slow or not error.connection_invalidated:
                raise
            return first_statement()

    @contextmanager
    def _begun(self, timeout: float | None, lasting: bool, adding: int) -> Iterator[Connection]:
        with self._connection(timeout=timeout) as connection:
            if self._room:
                connection.exec_driver_sql(
                    f"PRAGMA synchronous = {'FULL' if lasting else 'NORMAL'}"
                )
                self._room.make(_sqlite(connection), adding)
                if adding:
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                    self._room.require(_sqlite(connection), adding)
            else:
                # A process frozen inside a transaction must not keep its locks. This is not set
                # for the session, which PgBouncer would refuse or pass on to another client.
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = {round(2000 * self.timeout)}"
                )
            yield connection

    def _fetch(
        self, statement: Executable, parameters: Mapping[str, Any] | None, timeout: float | None
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self._connection(autocommit=True, timeout=timeout) as connection:
            return connection.execute(statement, parameters).all()

    @contextmanager
    def _connection(
        self, autocommit: bool = False, timeout: float | None = None
    ) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            if self.is_sqlite:
                yield connection
                return
            try:
                driver = connection.connection.dbapi_connection
                driver.patience = timeout or self.timeout
                if driver.autocommit != autocommit:  # one statement needs no BEGIN and ROLLBACK
                    driver.autocommit = autocommit
                yield connection
            except Declined:
                raise
            except BaseException:
                # Whatever the error was, a reply may be on its way that the next user would get.
                connection.invalidate()
                raise

    @contextmanager
    def _outages(self) -> Iterator[None]:
        try:
            yield
        except (exc.DBAPIError, sqlite3.Error) as error:
            if (known := self._driver.explain(getattr(error, "orig", error))) is None:
                raise
            raise self._noted(known) from error
        except StorageFull as error:
            self._noted(error)
            raise
        except (exc.TimeoutError, OSError) as error:
            raise self._noted(DatabaseUnavailable(str(error))) from error
        if self._away:
            self._away = False
            logger.info("The database answers again")

    def _noted(self, error: Exception) -> Exception:
        if isinstance(error, StorageFull):
            if not self.was_full:
                logger.warning("The database's disk is full: %s", error)
            self.was_full = True
        elif isinstance(error, DatabaseUnavailable) and not self._away:
            self._away = True
            logger.warning("The database is not available: %s", error)
        return error


def _sqlite(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.dbapi_connection)
