"""Room on SQLite's disk, kept so that jobs can be cancelled and deleted when it is full.

Even a deletion is first written to the log, and the log starts anew only once the database's file
has taken all of its pages. So data is admitted only while both fit, and a reserve file is given
up when another program has filled the disk.
"""

import random
import shutil
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path

from worker.store.errors import StorageFull

RESERVE_ENDING = "-reserve"

_RESERVE_BYTES = 8 * 2**20
"""Twice the log at which SQLite checkpoints by default: half for its pages, half for deletions."""
_LARGEST_SHARE = 8
"""Of a very small disk, the reserve takes one part in so many."""
_WAIT_SECONDS = 1
"""Tidying keeps writers out while it waits, as it would for the whole of a backup."""
_INCREMENTAL = 2
"""The value of `PRAGMA auto_vacuum` with which free pages can go back to the disk."""
_LOGGED_PER_MOVE = 4 * 4096
"""Bytes: a page that is moved, the page that points to it, and their entries in the page map."""


class Room:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._reserve = Path(f"{file}{RESERVE_ENDING}")
        self._reserve_bytes = _RESERVE_BYTES
        with suppress(OSError):  # Connecting will say that the folder is missing.
            disk = shutil.disk_usage(file.parent).total
            self._reserve_bytes = min(_RESERVE_BYTES, disk // _LARGEST_SHARE or _RESERVE_BYTES)
        self.log_bytes = self._reserve_bytes // 2
        """The size at which the log is to start anew."""
        self.margin = self._reserve_bytes // 4
        """No data may take these bytes. They serve the writes that only change a job's status."""

    def make(self, connection: sqlite3.Connection, adding: int) -> None:
        """Before a transaction that adds so many bytes of data, or none."""
        if self._spare(connection) < self.margin // 2:
            self._reserve.unlink(missing_ok=True)
            self._tidy(0)
        if adding and self._lack(connection, adding) > 0:
            self._tidy(2 * adding + self._reserve_bytes + self.log_bytes)
        if self._missing_reserve() and self._lack(connection, 0) <= 0:
            with suppress(OSError):  # A file system may compress zeros away, but not these.
                self._reserve.write_bytes(random.randbytes(self._reserve_bytes))

    def require(self, connection: sqlite3.Connection, adding: int) -> None:
        if self._lack(connection, adding) > 0:
            raise StorageFull("the disk has no room for more data")

    def give_back(self) -> None:
        """Unused pages stay in the file for new jobs, unless the disk is short of room."""
        plenty = _LARGEST_SHARE * self._reserve_bytes
        if self._free() < plenty:
            self._tidy(plenty)

    def make_for_opening(self) -> None:
        """Even a reader has to create the log's index."""
        if self._free() < self.margin // 2:
            self._reserve.unlink(missing_ok=True)

    def _lack(self, connection: sqlite3.Connection, adding: int) -> int:
        reusable = _pragma(connection, "freelist_count") * _pragma(connection, "page_size")
        in_log_and_file = adding + max(0, adding - reusable)
        return in_log_and_file + self.margin + self._missing_reserve() - self._spare(connection)

    def _spare(self, connection: sqlite3.Connection) -> int:
        """The bytes that stay free once the file has taken the log's pages."""
        logical = _pragma(connection, "page_count") * _pragma(connection, "page_size")
        return self._free() - max(0, logical - _size(self._file))

    def _free(self) -> int:
        disk = shutil.disk_usage(self._file.parent)
        return disk.free if disk.total else sys.maxsize  # some file systems tell no size

    def _missing_reserve(self) -> int:
        return max(0, self._reserve_bytes - _size(self._reserve))

    def _tidy(self, wanted: int) -> None:
        """Empty the log, and give unused pages back until the disk has `wanted` bytes free."""
        with (
            suppress(sqlite3.OperationalError),
            closing(sqlite3.connect(self._file, timeout=_WAIT_SECONDS)) as connection,
        ):
            while self._empty_log(connection) and self._free() < wanted:
                if not self._shrink(connection):
                    break

    def _empty_log(self, connection: sqlite3.Connection) -> bool:
        # On a disk that is quite full the log keeps its room, or another program might take it.
        is_last_room = self._free() < self.margin // 2
        keeps = is_last_room and _size(Path(f"{self._file}-wal")) <= self._reserve_bytes
        is_busy = _pragma(connection, f"wal_checkpoint({'RESTART' if keeps else 'TRUNCATE'})")
        return not is_busy

    def _shrink(self, connection: sqlite3.Connection) -> bool:
        """One step, small enough for the room that its log has. False if none is left."""
        unused = _pragma(connection, "freelist_count")
        if not unused:
            return False
        if _pragma(connection, "auto_vacuum") == _INCREMENTAL:
            pages = max(self._free(), self.margin) // _LOGGED_PER_MOVE
            connection.executescript(f"PRAGMA incremental_vacuum({max(1, pages)})")
            return _pragma(connection, "freelist_count") < unused
        # A store from an earlier release can shrink only by a copy of all that it holds.
        held = (_pragma(connection, "page_count") - unused) * _pragma(connection, "page_size")
        if held + self.margin > self._free():
            return False
        connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
        return True


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchall()[0][0])


def _size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return path.stat().st_size
    return 0
