"""The launcher's child processes: started again when they die, and ended with it."""

import logging
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Self

from worker.periodic import repeat
from worker.settings import ServiceSettings

logger = logging.getLogger(__name__)

_SHUTDOWN_SECONDS = 8


class Child:
    """Runs `python -m MODULE ARGUMENTS`, which must end when its standard input closes."""

    def __init__(
        self, settings: ServiceSettings, stop: threading.Event, module: str, *arguments: str
    ) -> None:
        self._module = module
        self._command = [sys.executable, "-P", "-m", module, *arguments]
        self._environment = os.environ | {"CARLEMAN_DATA_DIR": str(settings.data_dir)}
        self._stop = stop
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._process = self._start()
        repeat(self._revive, 0.5, self._stop)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        with self._lock:
            self._let_go()

    def _start(self) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(self._command, stdin=subprocess.PIPE, env=self._environment)

    def _revive(self) -> None:
        with self._lock:
            status = self._process.poll()
            # Ctrl-C may reach a child a moment before it reaches the launcher.
            if status is not None and not self._stop.wait(0.2):
                logger.warning("%s ended with status %d, and starts again", self._module, status)
                self._let_go()
                self._process = self._start()

    def _let_go(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SHUTDOWN_SECONDS)
        self._process.kill()
        self._process.wait()
