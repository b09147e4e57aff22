"""The parent's handle on one engine process."""

import signal
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from worker.awake import Stopwatch
from worker.processes.messages import Call, Raised, Returned


class ProcessDied(Exception):
    def __init__(self, status: int) -> None:
        self.from_outside = -status in (signal.SIGKILL, signal.SIGTERM)
        signalled = status < 0 and f"was ended by signal {-status} ({signal.strsignal(-status)})"
        super().__init__(signalled or f"exited with status {status}")


class EngineProcess:
    """A fresh interpreter, not a fork: neither threads nor Numba's OpenMP layer survive one."""

    def __init__(self, role: str) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self._process = subprocess.Popen(
                # -P: a worker.py in the current folder must not shadow this package.
                [sys.executable, "-P", "-m", "worker.processes.child", role, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
            self._pipe = Connection(ours.detach())
        self._usage = psutil.Process(self._process.pid)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        try:
            self._pipe.send(message)
        except OSError:
            raise self._death() from None

    def receive(self, timeout: float | None) -> Any:
        """The next message, or None if there is none in time."""
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            raise self._death() from None

    def call(self, call: Call, timeout: float) -> Any:
        """What a call that sends no other message returns or raises."""
        self.send(call)
        stopwatch = Stopwatch()
        while (left := timeout - stopwatch.seconds()) > 0:
            match self.receive(min(left, 0.5)):
                case Returned(value):
                    return value
                case Raised(error):
                    raise error
        self.kill()
        raise TimeoutError

    def resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return int(self._usage.memory_info().rss)
        return 0

    def cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            return float(sum(self._usage.cpu_times()[:2]))
        return 0.0

    def kill(self) -> None:
        """Safe from any thread. The one that receives then gets `ProcessDied`."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        self._pipe.close()

    def _death(self) -> ProcessDied:
        self.kill()
        return ProcessDied(self._process.returncode)
