"""Routes to list, follow, cancel and delete jobs."""

import logging
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.responses import StreamingResponse

from service.api import following
from service.api.access import JobId, Owner, found
from service.api.following import Wait
from service.api.openapi import EVENTS, refusals
from service.api.parts import Wired
from service.api.schemas import JobDocument, JobPage
from worker.jobs import Status
from worker.logs import job_log

logger = logging.getLogger(__name__)
router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=refusals(401, 403, 422, 503))


@router.get("")
def list_jobs(
    parts: Wired,
    owner: Owner,
    status: Status | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[
        str, Query(pattern="^[0-9]{0,18}$", description="`next` of the page before.")
    ] = "",
) -> JobPage:
    """Your jobs, newest first."""
    jobs = parts.jobs.page(owner, status, int(cursor) if cursor else None, limit + 1)
    return JobPage(
        jobs=[JobDocument.of(job) for job in parts.live.with_progress(jobs[:limit])],
        next=str(jobs[limit - 1].number) if len(jobs) > limit else None,
    )


@router.get("/{id}", responses=refusals(404))
async def get_job(
    request: Request, parts: Wired, owner: Owner, job_id: JobId, wait: Wait
) -> JobDocument:
    """A job's status and progress."""
    job = found(await parts.statuses.ask((owner, job_id)))
    return JobDocument.of(await following.wait_for_end(request, parts, owner, job, wait))


@router.get("/{id}/events", response_class=Response, responses=refusals(404) | EVENTS)
def follow_job(parts: Wired, owner: Owner, job_id: JobId) -> Response:
    """Server-sent events: `progress` at once and on each change, then one `finished`."""
    return StreamingResponse(
        following.events(parts, owner, found(parts.jobs.get(owner, job_id))),
        media_type="text/event-stream",
        headers={"Cache-Control": "no-cache", "X-Accel-Buffering": "no"},
    )


@router.post("/{id}/cancel", responses=refusals(404, 409, 507))
def cancel_job(parts: Wired, owner: Owner, job_id: JobId) -> JobDocument:
    """Stop a job and keep its iterates."""
    job = found(parts.jobs.cancel(owner, job_id))
    if job.status != "dismissed":
        raise HTTPException(409, f"The job has already ended as {job.status}.")
    parts.live.announce(job_id)
    job_log(logger, job_id).info("cancelled")
    return JobDocument.of(job)


@router.delete("/{id}", status_code=204, responses=refusals(404, 507))
def delete_job(parts: Wired, owner: Owner, job_id: JobId) -> None:
    """Stop a job, and remove it with its input, iterates and result."""
    found(parts.jobs.delete(owner, job_id) or None)
    parts.live.announce(job_id)
    job_log(logger, job_id).info("deleted")
