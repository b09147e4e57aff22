"""One attempt at a job: feed a solver process, store what it reports, and record the end."""

import logging
import threading
import time
from dataclasses import dataclass
from functools import partial

from carleman_engine.errors import InputError
from carleman_engine.limits import Limits
from carleman_engine.progress import Iterate, Progress
from worker.awake import Stopwatch
from worker.jobs import NO_PROGRESS, Claim, Failure, Success
from worker.live import LiveBoard
from worker.logs import job_log
from worker.persistence import Persistence, TooSlow
from worker.processes.messages import Call, Raised, Returned, UseThreads
from worker.processes.parent import EngineProcess, ProcessDied
from worker.store.attempts import AttemptStore
from worker.store.errors import DatabaseUnavailable, StorageFull
from worker.store.quota import QuotaFull

logger = logging.getLogger(__name__)

_FLUSH_SECONDS = 0.1
"""A job shorter than this writes its iterates and its result in one transaction."""
_QUOTA_SECONDS = 1.0
_DISK_FULL = Failure(
    "storage_full", "The service's disk is full. Delete old jobs or free some room, then resubmit."
)


@dataclass(frozen=True)
class Crash:
    cause: str


class Lost:
    """The job was cancelled, deleted or given to another worker."""


class Interrupted:
    """This worker is shutting down."""


Outcome = Success | Failure | Crash | Lost | Interrupted


class Attempt:
    def __init__(
        self, claim: Claim, process: EngineProcess, store: AttemptStore, live: LiveBoard
    ) -> None:
        self.claim = claim
        self.process = process
        self.stopwatch = Stopwatch()
        """The watchdog alone reads it."""
        self.persistence = Persistence(store)
        self.threads = 1
        """The solver's share of the cores, which the runner sets."""
        self.computing = False
        """Whether the solver has work and is not waiting for this process."""
        self._store = store
        self._live = live
        self._log = job_log(logger, claim.job_id)
        self._progress = NO_PROGRESS | {"phase": "preparing"}
        self._unsaved: list[Iterate] = []
        self._lock = threading.Lock()
        self._outcome: Outcome | None = None
        self._started = time.monotonic()
        self._quota_due = 0.0

    def abort(self, outcome: Outcome) -> None:
        """From any thread. Killing is what also works inside a factorisation or a compilation."""
        if isinstance(outcome, Interrupted):
            self.persistence.leaving.set()
        with self._lock:
            if self._outcome is None:
                self._outcome = outcome
                self.process.kill()

    def run(self, limits: Limits) -> None:
        self._log.info("attempt %d started in process %d", self.claim.attempt, self.process.pid)
        try:
            outcome = self._solve(limits)
            with self._lock:
                outcome = self._outcome = self._outcome or outcome
        except Exception as error:
            self.abort(self._explain(error))
            outcome = self._outcome or Lost()
        self.computing = False
        try:
            self._record(outcome)
        except DatabaseUnavailable:
            self._log.warning("the end was not recorded; it runs again when its lease ends")
        self._live.announce(self.claim.job_id, self.claim.attempt)

    def _solve(self, limits: Limits) -> Outcome:
        self._check_quota()
        inputs = self.persistence.bulky(partial(self._store.inputs, self.claim))
        if not inputs:
            return Lost()
        self.computing = True
        threads = self.threads
        self.process.send(UseThreads(threads))
        self.process.send(Call("worker.solving:solve", (inputs[0], inputs[1:], limits)))
        del inputs
        flush_at = time.monotonic() + _FLUSH_SECONDS
        changed = True
        while True:
            match self.process.receive(max(0, flush_at - time.monotonic()) if changed else 1):
                case Returned(Success() as success):
                    return success
                case Raised(error):
                    return self._explain(error)
                case Progress() as progress:
                    self._note(progress)
                    changed = True
            if changed and time.monotonic() >= flush_at:
                self._flush()
                flush_at, changed = time.monotonic() + _FLUSH_SECONDS, False
            if threads != self.threads:
                threads = self.threads
                self.process.send(UseThreads(threads))

    def _note(self, progress: Progress) -> None:
        self._progress = {key: getattr(progress, key) for key in NO_PROGRESS}
        if progress.iterate is not None:
            self._unsaved.append(progress.iterate)

    def _flush(self) -> None:
        """SQL first, so that an iterate named in the progress can be read."""
        if self._unsaved:
            self.computing = False
            save = partial(self._store.save, self.claim, self._progress, self._unsaved)
            if not self.persistence.bulky(save):
                self.abort(Lost())
            self._unsaved = []
            self._check_quota()
            self.computing = True
        if self._outcome is None:
            self._live.report(self.claim, self._progress)

    def _check_quota(self) -> None:
        """Not after every iterate, as it sums over all of the owner's jobs."""
        if time.monotonic() >= self._quota_due:
            self.persistence.small(partial(self._store.check_quota, self.claim))
            self._quota_due = time.monotonic() + _QUOTA_SECONDS

    def _explain(self, error: Exception) -> Outcome:
        match error:
            case ProcessDied():
                return Crash(f"its process {error}")
            case StorageFull():
                self._log.error("the disk is full")
                return _DISK_FULL
            case QuotaFull():
                return Failure("storage_full", str(error))
            case TooSlow():
                self._unsaved = []
                return Failure(
                    "time_limit",
                    f"The database took too long over this job's data: {error}. Use fewer cells, "
                    "or raise CARLEMAN_DATABASE_TIMEOUT_SECONDS and any statement_timeout.",
                )
            case DatabaseUnavailable():
                return Interrupted()
            case InputError():
                return Failure("invalid_input", str(error))
            case MemoryError():
                return Failure("memory_limit", "The worker ran out of memory. Use fewer cells.")
        self._log.error("failed unexpectedly", exc_info=error)
        return Failure(
            "internal_error",
            "The solver failed unexpectedly. The service's log has the cause, under this job's id.",
        )

    def _record(self, outcome: Outcome) -> None:
        if isinstance(outcome, Success | Failure):
            try:
                written = self.persistence.bulky(partial(self._finish, outcome))
            except (StorageFull, TooSlow) as error:
                if isinstance(outcome, Success):
                    return self._record(self._explain(error))
                self._unsaved = []  # the failure alone may still go in
                written = self.persistence.small(partial(self._finish, outcome))
            word = "successful" if isinstance(outcome, Success) else f"failed ({outcome.code})"
        elif isinstance(outcome, Crash):
            written = self.persistence.small(partial(self._store.crash, self.claim, outcome.cause))
            word = f"crashed: {outcome.cause}"
        else:
            written = isinstance(outcome, Interrupted) and self._store.release(self.claim)
            word = "returned to the queue"
        if not written:
            word = "dropped: the job was cancelled, deleted or taken over"
        seconds = time.monotonic() - self._started
        self._log.info("attempt %d, after %.2f s, %s", self.claim.attempt, seconds, word)

    def _finish(self, outcome: Success | Failure, timeout: float | None = None) -> bool:
        return self._store.finish(self.claim, outcome, self._progress, self._unsaved, timeout)
