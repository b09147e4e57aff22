"""Ends the attempts that pass their time or memory limit, or whose solver has stopped."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

from carleman_engine.runtime import machine
from worker.attempt import Attempt, Crash
from worker.jobs import Failure
from worker.settings import ServiceSettings

INTERVAL_SECONDS = 0.1


class Watchdog:
    def __init__(self, settings: ServiceSettings) -> None:
        self._seconds = settings.max_job_seconds
        self._memory = settings.max_memory_bytes or 0.95 * machine.memory_bytes()
        # Counted in looks, not by the clock, which runs on while a laptop sleeps.
        self._patience = settings.lease_seconds / INTERVAL_SECONDS
        self._stillness: WeakKeyDictionary[Attempt, tuple[float, int]] = WeakKeyDictionary()

    def inspect(self, attempts: Iterable[Attempt]) -> None:
        for attempt in attempts:
            if verdict := self._verdict(attempt):
                attempt.abort(verdict)

    def _verdict(self, attempt: Attempt) -> Failure | Crash | None:
        if attempt.stopwatch.seconds() > self._seconds:
            attempt.persistence.overdue = True
            return Failure(
                "time_limit",
                f"The job passed the time limit of {self._seconds:g} s. Its iterates are kept. "
                "Use fewer cells or iterations, or raise CARLEMAN_MAX_JOB_SECONDS.",
            )
        if attempt.process.resident_bytes() > self._memory:
            return Failure(
                "memory_limit",
                f"The job passed the memory limit of {self._memory / 2**20:.0f} MiB. Its iterates "
                "are kept. Use fewer cells, or raise CARLEMAN_MAX_MEMORY_BYTES.",
            )
        used = attempt.process.cpu_seconds()
        used_before, looks = self._stillness.get(attempt, (used, 0))
        looks = looks + 1 if attempt.computing and used == used_before else 0
        self._stillness[attempt] = used, looks
        return Crash("its process stopped running") if looks > self._patience else None
