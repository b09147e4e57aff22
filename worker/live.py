"""What may be lost, in Redis: live progress, word of changes, and which workers are up.

No call here raises or waits long when Redis is away.
"""

import json
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

from worker.jobs import Claim, Document, Job
from worker.settings import ServiceSettings, SetupError

logger = logging.getLogger(__name__)

TIMEOUT_SECONDS = 0.5
REST_SECONDS = 2.0
"""How long Redis is left alone after it failed to answer."""
_PROGRESS_LIFETIME = 3600


def changes_channel(settings: ServiceSettings) -> str:
    """Carries the id of each job that has changed."""
    return f"{settings.redis_prefix}:changes"


class LiveBoard:
    def __init__(self, settings: ServiceSettings) -> None:
        try:
            self._redis = Redis.from_url(
                settings.redis_address,
                socket_timeout=TIMEOUT_SECONDS,
                socket_connect_timeout=TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
            )
        except ValueError:
            raise SetupError("CARLEMAN_REDIS_URL must look like redis://HOST:PORT/0.") from None
        self._prefix = settings.redis_prefix
        self._channel = changes_channel(settings)
        self._workers = f"{settings.redis_prefix}:workers"
        self._resting_until: float | None = None

    def report(self, claim: Claim, progress: Document) -> None:
        key = self._key(claim.job_id, claim.attempt)
        self._run(
            lambda redis: redis.set(key, json.dumps(progress), ex=_PROGRESS_LIFETIME),
            lambda redis: redis.publish(self._channel, claim.job_id),
        )

    def announce(self, job_id: str, ended_attempt: int | None = None) -> None:
        """Wake those who wait for this job, and drop the progress of an attempt that is over."""
        commands: list[Callable[[Pipeline], object]] = [
            lambda redis: redis.publish(self._channel, job_id)
        ]
        if ended_attempt is not None:
            commands.append(lambda redis: redis.delete(self._key(job_id, ended_attempt)))
        self._run(*commands)

    def with_progress(self, jobs: Sequence[Job]) -> list[Job]:
        """Where Redis has nothing, a job keeps the progress stored with its latest iterate."""
        keys = {job.id: self._key(job.id, job.attempts) for job in jobs if job.status == "running"}
        replies = self._run(lambda redis: redis.mget(list(keys.values()))) if keys else None
        live = dict(zip(keys, replies[0], strict=True)) if replies else {}
        return [
            replace(job, progress=json.loads(live[job.id])) if live.get(job.id) else job
            for job in jobs
        ]

    def check_in(self, worker: str, seconds: float) -> None:
        """Count this worker as up for so many seconds more."""
        if clock := self._clock():
            self._run(
                lambda redis: redis.zadd(self._workers, {worker: clock + seconds}),
                lambda redis: redis.zremrangebyscore(self._workers, 0, clock),
                lambda redis: redis.expire(self._workers, _PROGRESS_LIFETIME),
            )

    def workers(self) -> list[str] | None:
        """None if Redis is away."""
        clock = self._clock()
        replies = clock and self._run(lambda r: r.zrangebyscore(self._workers, clock, "+inf"))
        return [name.decode() for name in replies[0]] if replies else None

    def close(self) -> None:
        self._redis.close()

    def _clock(self) -> float | None:
        replies = self._run(lambda redis: redis.time())
        return replies[0][0] + replies[0][1] / 1e6 if replies else None

    def _key(self, job_id: str, attempt: int) -> str:
        return f"{self._prefix}:progress:{job_id}:{attempt}"

    def _run(self, *commands: Callable[[Pipeline], object]) -> list[Any] | None:
        resting_until = self._resting_until
        if resting_until is not None and time.monotonic() < resting_until:
            return None
        pipeline = self._redis.pipeline(transaction=False)
        for command in commands:
            command(pipeline)
        try:
            replies: list[Any] = pipeline.execute()
        except (RedisError, OSError) as error:
            if resting_until is None:
                logger.warning("Redis is not available, so jobs go through SQL alone: %s", error)
            self._resting_until = time.monotonic() + REST_SECONDS
            return None
        if resting_until is not None:
            self._resting_until = None
            logger.info("Redis answers again")
        return replies
