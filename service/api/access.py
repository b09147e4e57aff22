"""Who is asking, and which job they mean."""

import re
from typing import Annotated, TypeVar

from fastapi import Depends, HTTPException, Path
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from service.api.parts import Wired
from worker.jobs import ANONYMOUS

T = TypeVar("T")

_bearer = HTTPBearer(
    auto_error=False,
    scheme_name="key",
    description="From `carleman keys add NAME`. Needed once the service has had a key.",
)


async def _owner(
    parts: Wired, sent: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    identity = await parts.identities.ask(sent.credentials if sent else None)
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
        raise HTTPException(
            404,
            "There is no such job. It may have been deleted, have expired, or belong to another "
            "key. One from before the service had keys is hidden until the operator runs "
            "`carleman keys adopt NAME`.",
        )
    return thing
