"""Follow a job until it ends: for `Prefer: wait`, and for server-sent events."""

import asyncio
import re
import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, suppress
from typing import Annotated

from fastapi import Depends, Header, Request
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event

from service.api.parts import Parts
from service.api.schemas import JobDocument
from worker.jobs import Job
from worker.store.errors import DatabaseUnavailable

_POLL_SECONDS = 0.5
_PING_SECONDS = 10
_LONGEST_WAIT = 3600


async def _seconds_to_wait(
    prefer: Annotated[
        str,
        Header(
            alias="Prefer",
            description="`wait=N` holds the reply until the job ends, for at most N seconds.",
        ),
    ] = "",
) -> float:
    wish = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?(\d+(?:\.\d+)?)', prefer, re.IGNORECASE | re.ASCII)
    return min(float(wish[1]), _LONGEST_WAIT) if wish else 0


Wait = Annotated[float, Depends(_seconds_to_wait)]


async def wait_for_end(request: Request, parts: Parts, owner: str, job: Job, seconds: float) -> Job:
    """The latest that is known of the job when it ends, or when the time is up."""
    deadline = time.monotonic() + seconds
    if seconds and not job.ended:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), aclosing(_looks(parts, owner, job.id)) as looks:
                async for job in looks:
                    if job.ended or await request.is_disconnected() or time.monotonic() > deadline:
                        break
    return job


async def events(parts: Parts, owner: str, job: Job) -> AsyncIterator[bytes]:
    sent, sent_at = None, 0.0
    async with aclosing(_looks(parts, owner, job.id)) as looks:
        async for latest in looks:
            if latest != sent:
                data = JobDocument.of(latest).model_dump_json()
                name = "finished" if latest.ended else "progress"
                yield format_sse_event(data_str=data, event=name)
                sent, sent_at = latest, time.monotonic()
            elif time.monotonic() > sent_at + _PING_SECONDS:
                yield KEEPALIVE_COMMENT
                sent_at = time.monotonic()


async def _looks(parts: Parts, owner: str, job_id: str) -> AsyncGenerator[Job]:
    """The job, now and whenever it may have changed, until it ends or is deleted.

    A service that is closing still takes the first look, as the reply has already promised it.
    """
    with parts.changes.watch(job_id) as changed:
        while True:
            changed.clear()
            with suppress(DatabaseUnavailable):
                job = await parts.statuses.ask((owner, job_id))
                if job is not None:
                    yield job
                if job is None or job.ended:
                    return
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), _POLL_SECONDS)
            if parts.closing.is_set():
                return
