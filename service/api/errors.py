"""Every refusal as RFC 9457 problem details."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from carleman_engine.errors import Fault, InputError
from carleman_engine.problem.complaints import complaint
from worker.store.errors import DatabaseUnavailable, StorageFull, UnstorableText

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}
MAKE_ROOM = "Delete old jobs, or ask the operator to free some room."


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, faults: Sequence[Fault] = ()
) -> Response:
    title = HTTPStatus(status).phrase
    body = {"type": "about:blank", "title": title, "status": status, "detail": detail}
    if faults:
        body["errors"] = [
            {key: value for key, value in asdict(fault).items() if value is not None}
            for fault in faults
        ]
    return Response(json.dumps(body), status, headers, MEDIA_TYPE)


def explain(request: Request, error: Exception) -> Response:
    match error:
        case InputError():
            return problem(422, str(error), faults=error.faults)
        case RequestValidationError():
            faults = (
                Fault("/" + "/".join(map(str, e["loc"])), complaint(e)) for e in error.errors()
            )
            return explain(request, InputError(*faults))
        case HTTPException(status_code=405):
            allowed = ", ".join(_allowed_methods(request))
            return problem(405, f"This address takes {allowed}.", {"Allow": allowed})
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
        case UnstorableText():
            return explain(request, InputError.at("", str(error)))
        case StorageFull() if request.url.path == "/v1/jobs":
            return problem(507, f"The service's disk is full, and nothing was changed. {MAKE_ROOM}")
        case StorageFull():
            detail = "The service's disk is too full even for this. Ask the operator to free room."
            return problem(507, detail)
        case DatabaseUnavailable():
            return problem(503, "The database is not available. Try again shortly.", RETRY_SOON)
        case ClientDisconnect():
            return problem(400, "The request ended early.")
    logger.error("%s %r failed", request.method, request.url.path, exc_info=error)
    return problem(500, "The service failed unexpectedly. Its log has the cause.")


def handle_errors(app: FastAPI) -> None:
    async def handler(request: Request, error: Exception) -> Response:
        return explain(request, error)

    # FastAPI has answers of its own for these two. All others reach the gate.
    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, handler)


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route with this path."""
    asked = {key: request.scope[key] for key in ("type", "path", "headers")}
    return [
        method
        for method in ("GET", "HEAD", "POST", "DELETE")
        if any(
            route.matches(asked | {"method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    ] or ["GET"]
