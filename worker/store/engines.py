"""SQLAlchemy engines for SQLite and PostgreSQL, set up for several processes and for outages."""

import sqlite3
import ssl
from contextlib import suppress
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from worker.settings import ServiceSettings, SetupError

_POOL: dict[str, Any] = {"pool_size": 8, "max_overflow": 8, "pool_use_lifo": True}
_EXPECTED = "CARLEMAN_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE."


def open_engine(settings: ServiceSettings) -> Engine:
    timeout = settings.database_timeout_seconds
    if settings.database_url is None:
        make_data_dir(settings)
        path = settings.data_dir / "carleman.sqlite3"
        return _sqlite(URL.create("sqlite", database=str(path)), timeout)
    try:
        url = make_url(settings.database_url)
    except (ArgumentError, ValueError):
        raise SetupError(_EXPECTED) from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return _postgresql(url, timeout)
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return _sqlite(url, timeout)
    raise SetupError(_EXPECTED)


def make_data_dir(settings: ServiceSettings) -> None:
    try:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(
            f"Cannot make the data folder {settings.data_dir}: {error.strerror}. "
            "Choose another with --data-dir."
        ) from None


def _sqlite(url: URL, timeout: float) -> Engine:
    engine = create_engine(
        url, connect_args={"timeout": timeout}, pool_timeout=timeout, hide_parameters=True, **_POOL
    )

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


def _postgresql(url: URL, timeout: float) -> Engine:
    options = {name: values[-1] for name, values in url.normalized_query.items()}
    arguments: dict[str, Any] = {
        "timeout": timeout,
        "application_name": options.pop("application_name", "carleman"),
        "ssl_context": _tls(options.pop("sslmode", "prefer"), options.pop("sslrootcert", None)),
        # A process frozen inside a transaction must not keep its locks.
        "startup_params": {"idle_in_transaction_session_timeout": f"{round(2000 * timeout)}"},
    }
    if options.get("host", "").startswith("/"):
        arguments["unix_sock"] = f"{options.pop('host')}/.s.PGSQL.{url.port or 5432}"
    if options:
        raise SetupError(
            f"CARLEMAN_DATABASE_URL: remove {', '.join(options)}. The known options are "
            "sslmode, sslrootcert, application_name, and host for a socket's folder."
        )
    if not url.username:
        raise SetupError(_EXPECTED)
    return create_engine(
        url.set(drivername="postgresql+pg8000", query={}),
        connect_args=arguments,
        pool_timeout=timeout,
        hide_parameters=True,
        **_POOL,
    )


def _tls(mode: str, root_certificate: str | None) -> ssl.SSLContext | bool | None:
    """libpq's `sslmode`, in pg8000's terms."""
    unverified = {"disable": False, "allow": None, "prefer": None, "require": True}
    if mode in unverified:
        return unverified[mode]
    if mode not in ("verify-ca", "verify-full"):
        raise SetupError(f"CARLEMAN_DATABASE_URL: sslmode={mode} is unknown. Try verify-full.")
    try:
        context = ssl.create_default_context(cafile=root_certificate)
    except OSError as error:
        raise SetupError(f"CARLEMAN_DATABASE_URL: cannot read sslrootcert: {error}") from None
    context.check_hostname = mode == "verify-full"
    return context
