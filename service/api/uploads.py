"""Receive a request's body within the limits, and have a helper process look at it."""

from typing import Any

from fastapi import HTTPException, Request

from carleman_engine.limits import Limits
from service.api.errors import RETRY_SOON
from service.api.helpers import Helpers
from worker.processes.messages import Call

_SMALL_BYTES = 2**20
_LARGEST_AT_ONCE = 4


class Uploads:
    def __init__(self, helpers: Helpers, most_bytes: int, limits: Limits) -> None:
        self._helpers = helpers
        self._most = most_bytes
        self._limits = limits
        self._held = 0

    async def examine(self, request: Request, function: str) -> Any:
        """What this function of `service.api.intake` makes of the body."""
        self._admit(int(request.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async for chunk in request.stream():
                chunks.append(chunk)
                size += len(chunk)
                self._held += len(chunk)
                self._admit(size)
            arguments = (chunks, request.headers.get("content-type", ""), self._limits)
            call = Call(f"service.api.intake:{function}", arguments)
            return await self._helpers.read(call, slow=size > _SMALL_BYTES)
        finally:
            self._held -= size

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
