"""One live service to a data folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from worker.settings import ServiceSettings, SetupError

_MARK = "CARLEMAN_CHILD_OF"
"""In the environment of a launcher's descendants, with the folder's id as its value."""


@contextmanager
def own_folder(settings: ServiceSettings) -> Iterator[None]:
    settings.make_data_dir()
    # The lock is on the folder itself, so it needs no room on the disk and cannot be deleted.
    # The system drops it when this process dies, and children do not inherit it.
    folder = os.open(settings.data_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SetupError(
                f"Another `carleman serve` is already running on {settings.data_dir}. "
                "Stop it, or choose another folder with --data-dir."
            ) from None
        _end_leftovers(settings)
        os.environ[_MARK] = settings.folder_id
        yield
    finally:
        os.close(folder)


def _end_leftovers(settings: ServiceSettings) -> None:
    """Children leave when their launcher dies. One that was frozen at the time has not."""
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.uids().real == os.getuid() and (
                process.environ().get(_MARK) == settings.folder_id
            ):
                process.kill()
