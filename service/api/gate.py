"""What every request passes: the guards on its way in, and headers and metrics on its way out."""

import time

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.errors import explain
from service.api.guards import guard
from service.api.parts import Parts

_HEADERS = {b"x-content-type-options": b"nosniff", b"x-frame-options": b"DENY"}


class Gate:
    def __init__(self, app: ASGIApp, parts: Parts) -> None:
        self._app = app
        self._parts = parts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began = time.perf_counter()
        answered = False

        async def send_marked(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                present = {name for name, _ in message["headers"]}
                missing = [header for header in _HEADERS.items() if header[0] not in present]
                message["headers"] = [*message["headers"], *missing]
                route = getattr(scope.get("route"), "name", None) or "other"
                self._parts.metrics.observe(route, message["status"], time.perf_counter() - began)
            await send(message)

        request = Request(scope)
        try:
            await guard(request, self._parts)
            await self._app(scope, receive, send_marked)
        except Exception as error:
            if answered:
                raise
            await explain(request, error)(scope, receive, send_marked)
