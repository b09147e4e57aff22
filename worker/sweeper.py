"""Brings back the jobs whose lease ran out, and removes expired ones.

Every API and worker process sweeps. The statements are conditional, so they need no leader.
"""

import logging
import time

from worker.jobs import Status
from worker.live import LiveBoard
from worker.logs import job_log
from worker.queue import Publisher
from worker.settings import ServiceSettings
from worker.store import recovery
from worker.store.database import Database, DatabaseUnavailable

logger = logging.getLogger(__name__)


class Sweeper:
    def __init__(
        self, settings: ServiceSettings, database: Database, live: LiveBoard, queue: Publisher
    ) -> None:
        self._settings = settings
        self._database = database
        self._live = live
        self._queue = queue
        self._grace_until = 0.0

    def sweep(self) -> None:
        try:
            if time.monotonic() < self._grace_until:
                self._database.ping()
                return
            self._pass_on(recovery.reclaim_lapsed(self._database))
            if self._settings.keep_days is not None:
                for job_id in recovery.expire(self._database, self._settings.keep_days * 86400):
                    job_log(logger, job_id).info("expired and removed")
        except DatabaseUnavailable:
            # No worker could renew its lease during the outage. Give them the time to.
            self._grace_until = time.monotonic() + self._settings.lease_seconds

    def reclaim_from(self, worker: str) -> None:
        self._pass_on(recovery.reclaim_from(self._database, worker))

    def _pass_on(self, reclaimed: dict[str, Status]) -> None:
        for job_id, status in reclaimed.items():
            job_log(logger, job_id).warning("its worker stopped answering; now %s", status)
            self._live.announce(job_id)
            if status == "accepted":
                self._queue.publish(job_id)
