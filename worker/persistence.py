"""Repeat an attempt's calls to the store through an outage, but not one that can never succeed."""

import threading
from collections.abc import Callable
from typing import TypeVar

from worker.store.attempts import AttemptStore
from worker.store.errors import DatabaseUnavailable, StatementTimeout, StorageFull

T = TypeVar("T")

_RETRY_SECONDS = 0.5
_SLOW_TRIES = 5


class TooSlow(Exception):
    """The database answers, but does not get through this call."""


class Persistence:
    def __init__(self, store: AttemptStore) -> None:
        self._store = store
        self.leaving = threading.Event()
        """The worker is shutting down, so nothing is repeated."""
        self.overdue = False
        """The job is past its time limit, so a slow call gets no further try."""

    def small(self, call: Callable[[], T]) -> T:
        while True:
            try:
                return call()
            except DatabaseUnavailable:
                if self.leaving.wait(_RETRY_SECONDS):
                    raise

    def bulky(self, call: Callable[[float], T]) -> T:
        """The call takes its timeout, which doubles whenever it was not enough."""
        slow_tries = 0
        while True:
            try:
                return call(self._store.timeout * 2**slow_tries)
            except StorageFull:
                raise
            except DatabaseUnavailable as error:
                if isinstance(error, StatementTimeout) and self._store.answers():
                    slow_tries += 1
                    if self.overdue or slow_tries == _SLOW_TRIES:
                        raise TooSlow(error) from error
                if self.leaving.wait(_RETRY_SECONDS):
                    raise
