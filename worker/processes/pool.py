"""A fixed number of warm engine processes. One that dies or has grown large is replaced."""

import logging
import threading
import time
from collections.abc import Callable

from worker.processes.messages import Call
from worker.processes.parent import EngineProcess, ProcessDied

logger = logging.getLogger(__name__)

_WARM_UP_SECONDS = 900
_GROWTH_BYTES = 512 * 2**20
"""What a process may keep between calls, beyond what it held when it was warm."""


class ProcessPool:
    def __init__(
        self, role: str, size: int, warm_up: Call, on_ready: Callable[[], object] = lambda: None
    ) -> None:
        self._role = role
        self._size = size
        self._warm_up = warm_up
        self._on_ready = on_ready
        self._warm_bytes: dict[EngineProcess, int] = {}
        self._idle: list[EngineProcess] = []
        self._closed = False
        self._changed = threading.Condition()
        self._vacancy = threading.Event()
        threading.Thread(target=self._keep_full, name=f"{role} pool", daemon=True).start()

    @property
    def ready(self) -> bool:
        """Whether any process has finished warming up."""
        with self._changed:
            return any(self._warm_bytes.values())

    def take(self, timeout: float = 0) -> EngineProcess | None:
        """The idle process that was used last, as its caches are the warmest."""
        with self._changed:
            if self._changed.wait_for(lambda: self._closed or self._any_idle(), timeout):
                return None if self._closed else self._idle.pop()
            return None

    def give_back(self, process: EngineProcess) -> None:
        with self._changed:
            if process.alive and (
                process.resident_bytes() <= self._warm_bytes[process] + _GROWTH_BYTES
            ):
                self._idle.append(process)
                self._changed.notify()
            else:
                self._discard(process)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for process in self._warm_bytes:
                process.kill()
            self._changed.notify_all()
        self._vacancy.set()

    def _any_idle(self) -> bool:
        for process in [process for process in self._idle if not process.alive]:
            self._idle.remove(process)
            self._discard(process)
        return bool(self._idle)

    def _discard(self, process: EngineProcess) -> None:
        process.close()
        del self._warm_bytes[process]
        self._vacancy.set()

    def _keep_full(self) -> None:
        # One at a time: the first is ready sooner, and leaves compiled kernels for the rest.
        while not self._closed:
            try:
                self._add_one()
            except (OSError, ProcessDied) as error:
                if not self._closed:
                    logger.warning("A %s process did not start: %s", self._role, error)
                    time.sleep(1)

    def _add_one(self) -> None:
        self._vacancy.clear()
        with self._changed:
            self._any_idle()
            process = None
            if not self._closed and len(self._warm_bytes) < self._size:
                process = EngineProcess(self._role)
                self._warm_bytes[process] = 0
        if process is None:
            self._vacancy.wait(1)
            return
        try:
            process.call(self._warm_up, _WARM_UP_SECONDS)
        except (OSError, ProcessDied):
            with self._changed:
                self._discard(process)
            raise
        except Exception as error:  # the process still works, only its first call is slower
            logger.error("A %s process could not warm up: %s", self._role, error)
        with self._changed:
            self._warm_bytes[process] = process.resident_bytes()
            self._idle.insert(0, process)
            self._changed.notify()
        self._on_ready()
