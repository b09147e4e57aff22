"""Wakes the requests that wait for a job, as soon as Redis says that it has changed."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from worker.live import changes_channel
from worker.settings import ServiceSettings

_SILENCE_SECONDS = 30


class Changes:
    def __init__(self, settings: ServiceSettings) -> None:
        self._address = settings.redis_address
        self._channel = changes_channel(settings)
        self._waiters: defaultdict[str, set[asyncio.Event]] = defaultdict(set)

    @contextmanager
    def watch(self, job_id: str) -> Iterator[asyncio.Event]:
        """The event is a hint. It may never come, so waiters also look at SQL now and then."""
        changed = asyncio.Event()
        self._waiters[job_id].add(changed)
        try:
            yield changed
        finally:
            self._waiters[job_id].discard(changed)
            if not self._waiters[job_id]:
                del self._waiters[job_id]

    async def listen(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            await asyncio.sleep(0.5)

    async def _relay(self) -> None:
        async with Redis.from_url(self._address) as redis, redis.pubsub() as subscription:
            await subscription.subscribe(self._channel)
            while True:
                message = await subscription.get_message(timeout=_SILENCE_SECONDS)
                if message is None:
                    await subscription.ping()  # finds a connection that died without a word
                elif message["type"] == "message":
                    for changed in self._waiters.get(message["data"].decode(), ()):
                        changed.set()
