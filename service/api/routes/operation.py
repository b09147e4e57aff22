"""Routes for those who run the service. They need no key."""

from anyio.to_thread import run_sync
from fastapi import APIRouter, HTTPException, Response

from carleman_engine.version import __version__
from service.api.batching import promptly
from service.api.errors import MAKE_ROOM, RETRY_SOON
from service.api.openapi import files, refusals
from service.api.parts import Wired
from service.api.schemas import Health, Readiness
from worker.store.errors import StorageFull

router = APIRouter(tags=["Operation"], responses=refusals(403, 503))


@router.get("/healthz")
async def liveness() -> Health:
    """Answers while the API's process is alive, whatever else is down."""
    return Health(status="ok", version=__version__)


@router.get("/readyz")
async def readiness(parts: Wired) -> Readiness:
    """200 while jobs can be accepted, which takes only the database and room on its disk."""
    await promptly(parts.database.ping)
    try:
        await promptly(parts.jobs.require_room_for_job)
    except StorageFull:
        raise HTTPException(503, f"The service's disk is full. {MAKE_ROOM}", RETRY_SOON) from None
    workers = await run_sync(parts.live.workers)
    if workers is None:
        return Readiness(status="degraded", database=True, redis=False, workers=None)
    return Readiness(status="ready", database=True, redis=True, workers=len(workers))


@router.get("/metrics", response_class=Response, responses=files("The metrics.", "text/plain"))
def metrics(parts: Wired) -> Response:
    """Totals for Prometheus."""
    return Response(parts.metrics.render(), media_type="text/plain; version=0.0.4")
