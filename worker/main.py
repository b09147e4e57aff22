"""A worker process, from start to shutdown."""

import logging
import os
import signal
import socket
import threading
from contextlib import suppress

from worker import watchdog
from worker.live import LiveBoard
from worker.periodic import repeat
from worker.queue import Publisher, consume
from worker.runner import Runner
from worker.settings import ServiceSettings
from worker.store.attempts import AttemptStore
from worker.store.database import Database
from worker.store.errors import DatabaseUnavailable
from worker.store.schema import is_current
from worker.sweeper import Sweeper

logger = logging.getLogger(__name__)

_SHUTDOWN_SECONDS = 5


def worker_name(suffix: object) -> str:
    return f"{socket.gethostname()}:{suffix}"


def run_worker(settings: ServiceSettings, concurrency: int, name: str | None = None) -> None:
    """Work until SIGINT or SIGTERM. A `name` vouches that its previous bearer is dead."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    database, live = Database(settings), LiveBoard(settings)
    if not _await_schema(database, stop):
        return
    sweeper = Sweeper(settings, database, live, Publisher(settings))
    if name is None:
        name = worker_name(os.getpid())
    else:
        with suppress(DatabaseUnavailable):
            sweeper.reclaim_from(name)

    store = AttemptStore(database, name, settings.lease_seconds, settings.max_stored_bytes)
    runner = Runner(settings, store, live, concurrency)
    limits = watchdog.Watchdog(settings)
    # A cancelled job is noticed when its lease cannot be renewed, hence at least once a second.
    heartbeat = min(1.0, settings.lease_seconds / 5)
    repeat(runner.renew_leases, heartbeat, stop)
    repeat(lambda: limits.inspect(runner.attempts), watchdog.INTERVAL_SECONDS, stop)
    repeat(sweeper.sweep, settings.sweep_seconds, stop)
    repeat(lambda: runner.start_waiting(settings.sweep_seconds), 0, stop)
    # The spare thread keeps reading messages while every place is taken.
    arguments = (settings, name, runner.run, runner.places + 1)
    threading.Thread(target=consume, args=arguments, name="celery", daemon=True).start()
    logger.info("Worker %s runs %d jobs at once, and one more if short", name, concurrency)

    while not stop.wait(heartbeat):
        if runner.ready:
            live.check_in(name, settings.lease_seconds)
    runner.close(_SHUTDOWN_SECONDS)
    live.check_in(name, 0)
    logger.info("Worker %s has stopped", name)


def _await_schema(database: Database, stop: threading.Event) -> bool:
    told = False
    while True:
        with suppress(DatabaseUnavailable):
            if is_current(database):
                return True
            if not told:
                logger.warning("Waiting for the database's schema. Run `carleman migrate`.")
                told = True
        if stop.wait(0.5):
            return False
