"""Decides which jobs run on this worker's solver processes, and keeps their leases."""

import logging
import threading
from contextlib import suppress

from carleman_engine.runtime import machine
from worker.attempt import Attempt, Interrupted, Lost
from worker.live import LiveBoard
from worker.processes.messages import Call
from worker.processes.pool import ProcessPool
from worker.settings import ServiceSettings
from worker.store.attempts import AttemptStore
from worker.store.errors import DatabaseUnavailable

logger = logging.getLogger(__name__)

_NO_ROOM, _ANY_SIZE = -1, 2**62


class Runner:
    """Runs `concurrency` jobs of any kind, and keeps one more place for short jobs."""

    def __init__(
        self, settings: ServiceSettings, store: AttemptStore, live: LiveBoard, concurrency: int
    ) -> None:
        self.places = concurrency + 1
        self._limits = settings.limits
        self._store = store
        self._live = live
        self._cores = machine.core_count()
        self._memory = machine.memory_bytes()
        self._attempts: tuple[Attempt, ...] = ()
        self._changing = threading.Condition()
        self._claiming = threading.Lock()
        self._closed = False
        self._wanted = threading.Event()
        self._solvers = ProcessPool(
            "solver", self.places, Call("worker.solving:warm_up"), self._wanted.set
        )

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        return self._attempts

    @property
    def ready(self) -> bool:
        return self._solvers.ready

    def run(self) -> None:
        """The Celery task. It starts the job whose turn it is, so a new one passes no older one.

        Without room here, the jobs wait in SQL for the next free place.
        """
        if attempt := self._begin():
            self._see_through(attempt)

    def start_waiting(self, timeout: float) -> None:
        """Once a place is free, or after the timeout, start the waiting jobs that fit."""
        self._wanted.wait(timeout)
        self._wanted.clear()
        while attempt := self._begin():
            threading.Thread(target=self._see_through, args=(attempt,), daemon=True).start()

    def renew_leases(self) -> None:
        for attempt in self._attempts:
            with suppress(DatabaseUnavailable):
                if not self._store.renew(attempt.claim):
                    attempt.abort(Lost())

    def close(self, timeout: float) -> None:
        """Hand the running jobs back to the queue."""
        with self._changing:
            self._closed = True
        for attempt in self._attempts:
            attempt.abort(Interrupted())
        self._solvers.close()
        with self._changing:
            self._changing.wait_for(lambda: not self._attempts, timeout)

    def _begin(self) -> Attempt | None:
        with self._claiming:
            process = self._solvers.take()
            if process is None:
                return None
            claim = None
            try:
                room = self._room()
                while claim is None and (waiting := self._store.next_waiting(room)):
                    claim = self._store.claim(waiting, room)
            except DatabaseUnavailable:
                pass
            finally:
                if claim is None:
                    self._solvers.give_back(process)
            if claim is None:
                return None
            attempt = Attempt(claim, process, self._store, self._live)
            with self._changing:
                self._set_attempts(*self._attempts, attempt)
                if self._closed:
                    attempt.abort(Interrupted())
            return attempt

    def _see_through(self, attempt: Attempt) -> None:
        try:
            attempt.run(self._limits)
        finally:
            with self._changing:
                self._set_attempts(*(other for other in self._attempts if other is not attempt))
            self._solvers.give_back(attempt.process)
            self._wanted.set()

    def _room(self) -> int:
        """The memory left for one more heavy job."""
        heavy = [attempt.claim.memory_bytes for attempt in self._attempts if attempt.claim.heavy]
        if len(heavy) >= self.places - 1:
            return _NO_ROOM
        return self._memory - sum(heavy) if heavy else _ANY_SIZE

    def _set_attempts(self, *attempts: Attempt) -> None:
        self._attempts = attempts
        # More threads than cores would have each kernel wait for a thread that is not running.
        heavy = [attempt for attempt in attempts if attempt.claim.heavy]
        for attempt in heavy:
            attempt.threads = max(1, (self._cores - len(attempts) + len(heavy)) // len(heavy))
        self._changing.notify_all()
