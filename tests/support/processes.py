"""Real processes for tests and benchmarks. Each leads its own group, and is ended by its id."""

import os
import signal
import socket
import subprocess
import time
from contextlib import suppress

import psutil
import pytest

PATIENCE = 180
"""Seconds. Generous, as a loaded machine may have to compile the kernels first."""


def until(condition, what, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return value


def not_installed(program):
    """Skip the test, but not in CI, where a skip would hide that `.ci/run` forgot the program."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process:
    def __init__(self, command, log_path, **options):
        self.log_path = log_path
        with log_path.open("wb") as log:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **options,
            )
        self.pid = self.popen.pid
        self._known = {psutil.Process(self.pid)}

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def family(self):
        """This process and its live descendants, also those that it has left behind."""
        for member in list(self._known):
            with suppress(psutil.Error):
                self._known.update(member.children(recursive=True))
        self._known = set(filter(is_alive, self._known))
        return sorted(self._known, key=lambda member: member.pid)

    def members(self, word):
        """Those of the family with this word among their arguments."""
        found = []
        for member in self.family():
            with suppress(psutil.Error):
                if any(argument.endswith(word) for argument in member.cmdline()):
                    found.append(member)
        return found

    def signal_all(self, number):
        family = self.family()
        if family:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, number)
        for member in family:  # PostgreSQL's children leave the group
            with suppress(psutil.Error, ProcessLookupError):
                if os.getpgid(member.pid) != self.pid:
                    member.send_signal(number)

    def freeze(self):
        self.signal_all(signal.SIGSTOP)

    def wake(self):
        self.signal_all(signal.SIGCONT)

    def kill(self):
        self.signal_all(signal.SIGKILL)
        self.popen.wait()
        until(lambda: not self.family(), "killed processes to go")

    def stop(self, number=signal.SIGTERM):
        """Signal the leader alone, and return its exit status."""
        self.family()
        self.popen.send_signal(number)
        return self.popen.wait(PATIENCE)
