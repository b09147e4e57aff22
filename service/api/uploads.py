"""Receive a request's body within the limits, and have a helper process look at it."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from service.api.errors import RETRY_SOON
from service.api.helpers import Helpers
from worker.awake import Stopwatch
from worker.processes.messages import Call
from worker.settings import ServiceSettings

_SMALL_BYTES = 2**20
_LARGEST_AT_ONCE = 4
_HEADWAY_BYTES = 2**16
"""Less than this is no headway, or a byte now and then would hold the budget for ever."""


class Uploads:
    def __init__(self, helpers: Helpers, settings: ServiceSettings) -> None:
        self._helpers = helpers
        self._most = settings.max_upload_bytes
        self._stall_seconds = settings.max_stall_seconds
        self._limits = settings.limits
        self._held = 0

    async def examine(self, request: Request, function: str) -> Any:
        """What this function of `service.api.intake` makes of the body."""
        self._admit(int(request.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async for chunk in self._while_moving(request):
                chunks.append(chunk)
                size += len(chunk)
                self._held += len(chunk)
                self._admit(size)
            arguments = (chunks, request.headers.get("content-type", ""), self._limits)
            call = Call(f"service.api.intake:{function}", arguments)
            return await self._helpers.read(call, slow=size > _SMALL_BYTES)
        finally:
            self._held -= size

    async def _while_moving(self, request: Request) -> AsyncIterator[bytes]:
        stall, gained, more = Stopwatch(), 0, True
        while more:
            if stall.seconds() > self._stall_seconds:
                raise HTTPException(
                    408,
                    f"The upload brought less than {_HEADWAY_BYTES // 1024} KiB in "
                    f"{self._stall_seconds:g} s. Send it again, or ask the operator to raise "
                    "CARLEMAN_MAX_STALL_SECONDS.",
                    {"Connection": "close"},
                )
            try:
                async with asyncio.timeout(0.5):
                    message = await request.receive()
            except TimeoutError:
                continue
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunk, more = message.get("body", b""), message.get("more_body", False)
            if (gained := gained + len(chunk)) >= _HEADWAY_BYTES:
                stall, gained = Stopwatch(), 0
            yield chunk

    def _admit(self, size: int) -> None:
        if size > self._most:
            raise HTTPException(
                413,
                f"The upload is larger than {self._most / 2**20:.4g} MiB. Thin the record or save "
                "it as .npz, or raise CARLEMAN_MAX_UPLOAD_BYTES.",
            )
        if size > _SMALL_BYTES and self._held > _LARGEST_AT_ONCE * self._most:
            detail = "Too many large uploads are in progress. Try again shortly."
            raise HTTPException(503, detail, RETRY_SOON)
