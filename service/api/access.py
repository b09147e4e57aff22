"""Who is asking, and which job they mean."""

import re
from collections.abc import Callable
from typing import Annotated, TypeVar

import anyio
from fastapi import Depends, HTTPException, Path
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.api.parts import Parts, Wired
from worker.jobs import ANONYMOUS
from worker.store.errors import DatabaseUnavailable
from worker.store.keys import Identity

T = TypeVar("T")

_PATIENCE_SECONDS = 5
_bearer = HTTPBearer(
    auto_error=False,
    scheme_name="key",
    description="From `carleman keys add NAME`. Needed once the service has had a key.",
)


async def promptly(query: Callable[[], T]) -> T:
    """For a request's first small query, so that a frozen database gives a quick 503."""
    with anyio.move_on_after(_PATIENCE_SECONDS):
        return await anyio.to_thread.run_sync(query, abandon_on_cancel=True)
    raise DatabaseUnavailable("it does not answer")


async def identify(parts: Parts, key: str | None) -> Identity:
    return await promptly(lambda: parts.keys.identify(key))


async def _owner(
    parts: Wired, sent: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    identity = await identify(parts, sent.credentials if sent else None)
    if identity.owner is not None:
        return identity.owner
    if parts.allow_anonymous and identity.is_open:
        return ANONYMOUS
    cause = "This access key is not known." if sent else "This service needs an access key."
    raise HTTPException(
        401,
        f"{cause} Send `Authorization: Bearer KEY`, with a key from `carleman keys add NAME`.",
        {"WWW-Authenticate": "Bearer"},
    )


Owner = Annotated[str, Depends(_owner)]


async def _job_id(id: Annotated[str, Path(description="The job's `id`.")]) -> str:
    return found(id if re.fullmatch("[0-9a-f]{32}", id) else None)


JobId = Annotated[str, Depends(_job_id)]


def found(thing: T | None) -> T:
    """Another owner's job gets the same answer as one that does not exist."""
    if thing is None:
        raise HTTPException(404, "There is no such job. It may have been deleted or have expired.")
    return thing
