"""PostgreSQL through psycopg, set up for outages, any encoding, and PgBouncer."""

import math
import os
import re
import ssl
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, Engine, LargeBinary, create_engine, event

from worker.awake import Stopwatch
from worker.settings import SetupError
from worker.store.errors import (
    DatabaseUnavailable,
    RightMissing,
    StatementTimeout,
    StorageFull,
    UnstorableText,
)

T = TypeVar("T")

_TLS_MODES = ("disable", "allow", "prefer", "require", "verify-ca", "verify-full")
_HOME_ROOT = "~/.postgresql/root.crt"
# By the start of the SQLSTATE. The first that fits counts.
_STATES: dict[str | tuple[str, ...], type[Exception]] = {
    "53100": StorageFull,
    "57014": StatementTimeout,
    ("42501", "3F000"): RightMissing,
    # Connection, transaction state, login, no such database, deadlock, no such table, resources,
    # locks, shutdown, I/O.
    ("08", "25", "28", "3D", "40", "42P01", "53", "55", "57", "58"): DatabaseUnavailable,
}
# No such character, and too long where the encoding counts bytes.
_UNSTORABLE = ("22P05", "22001")


class _Silence(psycopg.OperationalError):
    sqlstate = "57014"


class WatchfulConnection(psycopg.Connection[Any]):
    """libpq would wait for ever for a frozen server, whose kernel keeps the socket alive."""

    patience = math.inf
    """Seconds without a byte in either direction."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        return super().wait(self._until_silent(gen), *arguments, **options)

    def _until_silent(self, exchange: PQGen[T]) -> PQGen[T]:
        try:
            wanted, silence = next(exchange), Stopwatch()
            while True:
                if ready := (yield wanted):
                    silence = Stopwatch()
                elif silence.seconds() > self.patience:
                    self._abandon()
                    raise _Silence(f"it did not answer for {self.patience:g} s")
                wanted = exchange.send(ready)
        except StopIteration as end:
            value: T = end.value
            return value

    def _abandon(self) -> None:
        # Left to run, the statement would keep its locks from the next try.
        with suppress(psycopg.Error):
            self.cancel_safe(timeout=1)
        self.close()


def open_engine(url: URL, timeout: float, **options: Any) -> Engine:
    parameters: dict[str, Any] = libpq_parameters(url, timeout)

    def connect() -> WatchfulConnection:
        # Behind PgBouncer, a prepared statement may be sought in a session that does not have it.
        connection = WatchfulConnection.connect(**parameters, prepare_threshold=None)
        connection.patience = timeout
        return connection

    engine = create_engine(
        "postgresql+psycopg://", creator=connect, use_native_hstore=False, **options
    )
    event.listen(engine, "before_cursor_execute", _fetch_bytes_as_binary, named=True)
    return engine


def _fetch_bytes_as_binary(cursor: psycopg.Cursor[Any], context: Any, **_: object) -> None:
    """As text they take twice their room, and the server cannot send a value of over 512 MiB."""
    columns = getattr(context.invoked_statement, "selected_columns", ())
    if any(isinstance(column.type, LargeBinary) for column in columns):
        cursor.format = psycopg.pq.Format.BINARY


def hosts_and_ports(listed: str) -> dict[str, str]:
    """From the part of a URL such as `one:5432,[::1]:5433`."""
    try:
        found = {
            name: str(value) for name, value in conninfo_to_dict(f"postgres://{listed}").items()
        }
    except psycopg.ProgrammingError:
        raise ValueError from None
    if not re.fullmatch(r"[\d,]*", found.get("port", "")):  # it may be part of a password
        raise ValueError
    return found


def libpq_parameters(url: URL, timeout: float | None = None) -> dict[str, str]:
    """What the URL leaves out, libpq takes from a service file, PG variables or its defaults."""
    given = {name: values[-1] for name, values in url.normalized_query.items()}
    known = {option.keyword.decode() for option in psycopg.pq.Conninfo.get_defaults()}
    if unknown := sorted(given.keys() - known):
        raise SetupError(
            f"CARLEMAN_DATABASE_URL: remove {', '.join(unknown)}. The options are those of libpq, "
            "such as sslmode, sslrootcert, application_name, and host for a socket's folder."
        )
    defaults = {
        "host": url.host,
        "port": url.port,
        "user": url.username,
        "password": url.password,
        "dbname": url.database,
        "fallback_application_name": "carleman",
        "connect_timeout": timeout and "PGCONNECT_TIMEOUT" not in os.environ and math.ceil(timeout),
    }
    parameters = {name: str(value) for name, value in defaults.items() if value} | given
    # The server converts from UTF-8, or with SQL_ASCII keeps the bytes as they come.
    return parameters | _tls(given) | {"client_encoding": "UTF8"}


def _tls(given: dict[str, str]) -> dict[str, str]:
    mode, root = given.get("sslmode", "prefer"), given.get("sslrootcert")
    if mode not in _TLS_MODES:
        raise SetupError(f"CARLEMAN_DATABASE_URL: sslmode={mode} is unknown. Try verify-full.")
    if mode == "verify-full" and (root == "system" or not _names_a_root(given)):
        # The OpenSSL in psycopg's wheel does not know where this system keeps its authorities.
        return {"sslrootcert": ssl.get_default_verify_paths().cafile or "system"}
    if root not in (None, "system") and mode in ("require", "verify-ca", "verify-full"):
        try:  # with `require`, libpq takes a missing file for a wish to verify nothing
            Path(given["sslrootcert"]).open("rb").close()
        except OSError as error:
            raise SetupError(f"CARLEMAN_DATABASE_URL: cannot read sslrootcert: {error}") from None
    return {}


def _names_a_root(given: dict[str, str]) -> bool:
    """Whether libpq has a place of its own to find the root certificate."""
    named = given.keys() & {"sslrootcert", "service"}
    variables = (os.environ.get(name) for name in ("PGSSLROOTCERT", "PGSERVICE"))
    # Unlike Path's, these functions do not raise for a user without a home.
    return bool(named) or any(variables) or os.access(os.path.expanduser(_HOME_ROOT), os.F_OK)  # noqa: PTH111


def explain(cause: BaseException) -> Exception | None:
    """None for a fault of the statement itself."""
    if not isinstance(cause, psycopg.Error):
        return None
    message = cause.diag.message_primary or " ".join(str(cause).split())
    if cause.sqlstate is None:
        is_outage = isinstance(cause, psycopg.OperationalError | psycopg.InterfaceError)
        return DatabaseUnavailable(message) if is_outage else None
    if cause.sqlstate in _UNSTORABLE:
        return UnstorableText(
            "The database is not in UTF-8, and its encoding cannot hold one of these names. Write "
            "the names in plain ASCII, or have the database made anew with `createdb -E UTF8`."
        )
    kinds = (kind for start, kind in _STATES.items() if cause.sqlstate.startswith(start))
    return next((kind(message) for kind in kinds), None)
