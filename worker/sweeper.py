"""Brings back the jobs whose lease ran out, and removes expired ones.

Every API and worker process sweeps. The statements are conditional, so they need no leader.
"""

import logging

from worker.jobs import Status
from worker.live import LiveBoard
from worker.logs import job_log
from worker.queue import Publisher
from worker.settings import ServiceSettings
from worker.store import recovery
from worker.store.database import Database
from worker.store.errors import DatabaseUnavailable

logger = logging.getLogger(__name__)


class Sweeper:
    def __init__(
        self, settings: ServiceSettings, database: Database, live: LiveBoard, queue: Publisher
    ) -> None:
        self._settings = settings
        self._database = database
        self._live = live
        self._queue = queue
        self._silent_sweeps: dict[recovery.Lease, int] = {}

    def sweep(self) -> None:
        try:
            self._pass_on(recovery.reclaim_lapsed(self._database, self._silent_leases()))
            if self._settings.keep_days is not None:
                for job_id in recovery.expire(self._database, self._settings.keep_days * 86400):
                    job_log(logger, job_id).info("expired and removed")
        except DatabaseUnavailable:
            # No worker could renew its lease during the outage. Give them the time to.
            self._silent_sweeps = {}

    def reclaim_from(self, worker: str) -> None:
        self._pass_on(recovery.reclaim_from(self._database, worker))

    def _silent_leases(self) -> list[recovery.Lease]:
        """Those that this process has watched for a lease's length without seeing them renewed.

        That is counted in sweeps. By the clock, every lease runs out while the whole service is
        paused, or when the clock is set forward.
        """
        self._silent_sweeps = {
            lease: self._silent_sweeps.get(lease, -1) + 1
            for lease in recovery.leases(self._database)
        }
        if any(self._silent_sweeps.values()):
            self._database.await_writers()  # no sweep counts while no worker could renew
        enough = max(2, self._settings.lease_seconds / self._settings.sweep_seconds)
        return [lease for lease, sweeps in self._silent_sweeps.items() if sweeps >= enough]

    def _pass_on(self, reclaimed: dict[str, Status]) -> None:
        for job_id, status in reclaimed.items():
            job_log(logger, job_id).warning("its worker stopped answering; now %s", status)
            self._live.announce(job_id)
            if status == "accepted":
                self._queue.publish(job_id)
