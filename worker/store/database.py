"""Connections and transactions, with every kind of outage turned into one of the store's errors."""

import logging
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from sqlalchemy import URL, Connection, Executable, Row, exc, func, make_url, select

from worker.settings import ServiceSettings, SetupError
from worker.store.errors import DatabaseUnavailable, Declined, StatementTimeout
from worker.store.tables import jobs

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
        self.engine = self._driver.open_engine(
            self.url, self.timeout, pool_timeout=self.timeout, hide_parameters=True, **_POOL
        )
        self._away = False

    def read(
        self,
        statement: Executable,
        parameters: Mapping[str, Any] | None = None,
        timeout: float | None = None,
    ) -> Sequence[Row[*tuple[Any, ...]]]:
        with self._outages():
            try:
                return self._fetch(statement, parameters, timeout)
            except exc.DBAPIError as error:
                is_slow = isinstance(self._driver.explain(error.orig), StatementTimeout)
                if is_slow or not error.connection_invalidated:
                    raise
                # The pool held a connection from before the server's restart.
                return self._fetch(statement, parameters, timeout)

    @contextmanager
    def transaction(
        self, timeout: float | None = None, *, lasting: bool = True
    ) -> Iterator[Connection]:
        """On SQLite it begins at the first write, so decide in that statement and not before.

        `timeout` replaces the setting for each of its statements on PostgreSQL.

        One that is not `lasting` does not wait for SQLite's disk. Only a crash of the machine can
        undo it, and that also ends every process that relied on it. PostgreSQL always waits, as a
        worker can outlive it.
        """
        with self._outages(), self._connection(timeout=timeout) as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(
                    f"PRAGMA synchronous = {'FULL' if lasting else 'NORMAL'}"
                )
            else:
                # A process frozen inside a transaction must not keep its locks. This is not set
                # for the session, which PgBouncer would refuse or pass on to another client.
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = {round(2000 * self.timeout)}"
                )
            yield connection
            connection.commit()

    @contextmanager
    def exclusive(self, subject: str, timeout: float | None = None) -> Iterator[Connection]:
        """A transaction that overlaps no other on the same subject."""
        with self.transaction(timeout) as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(subject.encode()))))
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

    def await_writers(self) -> None:
        """Return once no long write keeps all others out, as one does on SQLite."""
        if self.is_sqlite:
            with self.exclusive("any"):
                pass

    def close(self) -> None:
        self.engine.dispose()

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
        except exc.DBAPIError as error:
            if (known := self._driver.explain(error.orig)) is None:
                raise
            raise self._noted(known) from error
        except (exc.TimeoutError, OSError) as error:
            raise self._noted(DatabaseUnavailable(str(error))) from error
        if self._away:
            self._away = False
            logger.info("The database answers again")

    def _noted(self, error: Exception) -> Exception:
        if isinstance(error, DatabaseUnavailable) and not self._away:
            self._away = True
            logger.warning("The database is not available: %s", error)
        return error


def database_url(settings: ServiceSettings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "carleman.sqlite3"))
    try:
        url = make_url(settings.database_url)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    is_file = url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:")
    if is_file or (url.get_backend_name() in ("postgresql", "postgres") and url.username):
        return url
    raise SetupError(
        "CARLEMAN_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE."
    )
