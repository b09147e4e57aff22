"""A copy of the database as it was at one instant, taken while others write."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL

from worker.settings import SetupError
from worker.store.sqlite_room import RESERVE_ENDING

_ENDINGS = ("", "-wal", "-shm", RESERVE_ENDING)
_FIRST_WITH_VACUUM_INTO = (3, 27)


def is_in_use(url: URL, path: Path) -> bool:
    if url.get_backend_name() != "sqlite":
        return False
    source = Path(url.database or "").resolve()
    return str(path.resolve()) in (f"{source}{ending}" for ending in _ENDINGS)


def write_backup(url: URL, target: Path, timeout: float) -> None:
    """The schema is left as it is, so a newer version can take the backup before it migrates."""
    target.unlink(missing_ok=True)
    target.touch(mode=0o600, exist_ok=False)  # it holds every user's data
    if url.get_backend_name() == "sqlite":
        _copy_sqlite(Path(url.database or ""), target, timeout)
    else:
        _dump_postgresql(url, target, timeout)
    with target.open("r+b") as written:
        os.fsync(written.fileno())


def _copy_sqlite(source: Path, target: Path, timeout: float) -> None:
    if not source.is_file():
        raise SetupError(f"There is no database at {source}. Name its folder with --data-dir.")
    try:
        with closing(sqlite3.connect(source, timeout=timeout)) as connection:
            # Either is one read transaction. The first leaves unused pages out.
            if sqlite3.sqlite_version_info >= _FIRST_WITH_VACUUM_INTO:
                connection.execute("VACUUM INTO ?", (str(target),))
            else:
                with closing(sqlite3.connect(target)) as copy:
                    connection.backup(copy)
    except sqlite3.Error as error:
        raise SetupError(
            f"No backup was made: {error}. It needs up to {source.stat().st_size / 1e6:,.0f} MB."
        ) from None


def _dump_postgresql(url: URL, target: Path, timeout: float) -> None:
    from psycopg.conninfo import make_conninfo

    from worker.store.postgresql import libpq_parameters

    program = shutil.which("pg_dump")
    if program is None:
        raise SetupError(
            "A backup of PostgreSQL needs pg_dump. Install the PostgreSQL client programs, in the "
            "server's version or a newer one."
        )
    parameters = libpq_parameters(url, timeout)
    del parameters["client_encoding"]  # a dump is best kept in the database's own
    # Every user of the machine can read a process's arguments.
    secret = {"PGPASSWORD": parameters.pop("password")} if "password" in parameters else {}
    options = ["--format=custom", "--no-password", f"--file={target}"]
    dump = subprocess.run(
        [program, *options, f"--dbname={make_conninfo('', **parameters)}"],
        env=os.environ | secret,
        capture_output=True,
        errors="replace",
    )
    if dump.returncode != 0:
        raise SetupError(f"No backup was made. {' '.join(dump.stderr.split())}")
