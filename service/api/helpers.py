"""Processes that read uploads and draw plots.

In a thread, a large or hostile file could hold the interpreter lock, or crash the API.
"""

from contextlib import nullcontext
from typing import Any

import anyio
from fastapi import HTTPException

from carleman_engine.errors import InputError
from carleman_engine.runtime import machine
from service.api.errors import RETRY_SOON
from worker.processes.messages import Call
from worker.processes.parent import ProcessDied
from worker.processes.pool import ProcessPool
from worker.settings import ServiceSettings

_BUSY = "The service is restarting or too busy. Try again shortly."


class Helpers:
    def __init__(self, settings: ServiceSettings) -> None:
        size = max(2, min(machine.core_count() // 2, 4))
        self._seconds = settings.max_check_seconds
        self._pool = ProcessPool("helper", size, Call("service.api.intake:warm_up"))
        self._threads = anyio.CapacityLimiter(size)
        self._slow = anyio.Semaphore(size - 1)  # one stays free for small uploads

    async def read(self, call: Call, slow: bool) -> Any:
        """Run a call on an upload. If the helper does not get through it, the upload is refused."""
        try:
            return await self._run(call, slow)
        except TimeoutError:
            cause = f"took more than {self._seconds:g} s"
        except MemoryError:
            cause = "needs more memory than the service has"
        except ProcessDied:
            cause = "crashed the reader, so a file may be damaged"
        raise InputError.at("", f"Checking this input {cause}. Send a smaller or simpler one.")

    async def render(self, call: Call) -> bytes:
        try:
            content: bytes = await self._run(call, slow=True)
        except (TimeoutError, MemoryError):
            raise HTTPException(503, _BUSY, RETRY_SOON) from None
        return content

    def close(self) -> None:
        self._pool.close()

    async def _run(self, call: Call, slow: bool) -> Any:
        async with self._slow if slow else nullcontext():
            return await anyio.to_thread.run_sync(
                self._call, call, limiter=self._threads, abandon_on_cancel=True
            )

    def _call(self, call: Call) -> Any:
        helper = self._pool.take(timeout=60)
        if helper is None:
            raise HTTPException(503, _BUSY, RETRY_SOON)
        try:
            return helper.call(call, self._seconds)
        except ProcessDied as death:
            if death.from_outside:
                raise HTTPException(503, _BUSY, RETRY_SOON) from None
            raise
        finally:
            self._pool.give_back(helper)
