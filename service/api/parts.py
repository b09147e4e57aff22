"""The one place that wires settings to the parts that the routes use."""

import threading
from collections.abc import Sequence
from typing import Annotated

from fastapi import Depends, Request

from service.api.batching import Batched
from service.api.changes import Changes
from service.api.helpers import Helpers
from service.api.metrics import Metrics
from service.api.uploads import Uploads
from worker.jobs import Job
from worker.live import LiveBoard
from worker.periodic import repeat
from worker.queue import Publisher
from worker.settings import ServiceSettings
from worker.store.database import Database
from worker.store.jobs import JobStore, OwnedId
from worker.store.keys import Identity, KeyStore
from worker.sweeper import Sweeper


class Parts:
    def __init__(
        self, settings: ServiceSettings, database: Database, allow_anonymous: bool
    ) -> None:
        self.settings = settings
        self.allow_anonymous = allow_anonymous
        """False on a public address, unless the operator has allowed it there."""
        self.closing = threading.Event()
        self.database = database
        self.jobs = JobStore(database, settings.max_stored_bytes)
        self.keys = KeyStore(database)
        self.live = LiveBoard(settings)
        self.identities = Batched(self._identities)
        self.statuses = Batched(self._statuses)
        self.queue = Publisher(settings)
        self.changes = Changes(settings)
        self.helpers = Helpers(settings)
        self.uploads = Uploads(self.helpers, settings)
        self.metrics = Metrics(self.jobs, self.live)
        sweeper = Sweeper(settings, database, self.live, self.queue)
        repeat(sweeper.sweep, settings.sweep_seconds, self.closing)

    def close(self) -> None:
        self.closing.set()
        self.helpers.close()
        self.queue.close()
        self.live.close()

    def _identities(self, keys: Sequence[str | None]) -> dict[str | None, Identity]:
        return {key: self.keys.identify(key) for key in keys}

    def _statuses(self, wanted: Sequence[OwnedId]) -> dict[OwnedId, Job | None]:
        found = self.jobs.get_many(wanted)
        current = zip(found, self.live.with_progress(list(found.values())), strict=True)
        return dict.fromkeys(wanted) | dict(current)


async def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Wired = Annotated[Parts, Depends(_parts)]
