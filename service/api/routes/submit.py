"""Routes that take a problem and a measurement."""

import logging
from typing import Annotated

from anyio.to_thread import run_sync
from fastapi import APIRouter, Header, HTTPException, Request, Response

from carleman_engine.errors import InputError
from service.api.access import Owner
from service.api.following import Wait, wait_for_end
from service.api.openapi import refusals, upload
from service.api.parts import Parts, Wired
from service.api.schemas import CheckDocument, JobDocument, Preview
from worker.jobs import Job, Submission
from worker.logs import job_log
from worker.store.jobs import KeyReused, QueueFull
from worker.store.quota import QuotaFull

logger = logging.getLogger(__name__)
router = APIRouter(prefix="/v1", tags=["Submit"], responses=refusals(401, 403, 408, 413, 422, 503))

IdempotencyKey = Annotated[
    str,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="Makes a retry safe: the same key with the same input gives the same job.",
    ),
]
_LOCATION = {"Location": {"description": "The job's address.", "schema": {"type": "string"}}}


@router.post(
    "/jobs",
    status_code=202,
    openapi_extra=upload("problem", "measurement", optional="background"),
    responses={
        200: {"model": JobDocument, "description": "The job ended within `Prefer: wait`."},
        202: {"description": "The job is stored, and will end.", "headers": _LOCATION},
        **refusals(429, 507),
    },
)
async def submit_job(
    request: Request,
    response: Response,
    parts: Wired,
    owner: Owner,
    wait: Wait,
    idempotency_key: IdempotencyKey = "",
) -> JobDocument:
    """Check the input at once, then queue its reconstruction."""
    submission = await parts.uploads.examine(request, "submission")
    job = await run_sync(_accept, parts, owner, submission, idempotency_key or None)
    del submission  # the upload need not stay in memory during the wait
    job = await wait_for_end(request, parts, owner, job, wait)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    if wait and job.ended:
        response.status_code = 200
        response.headers["Preference-Applied"] = f"wait={wait:g}"
    return JobDocument.of(job)


@router.post(
    "/checks",
    openapi_extra=upload("problem", "measurement", optional="background"),
    response_model=CheckDocument,
)
async def check_input(request: Request, parts: Wired, _: Owner) -> Response:
    """The settings, warnings and memory that a job with this input would have. Queues nothing."""
    return Response(await parts.uploads.examine(request, "report"), media_type="application/json")


@router.post(
    "/previews", openapi_extra=upload("measurement", optional="problem"), response_model=Preview
)
async def preview_measurement(request: Request, parts: Wired, _: Owner) -> Response:
    """A measurement as it is read, with the reading keys of a problem if one is sent."""
    return Response(await parts.uploads.examine(request, "preview"), media_type="application/json")


def _accept(parts: Parts, owner: str, submission: Submission, idempotency_key: str | None) -> Job:
    most = parts.settings.max_queued_jobs
    try:
        job, is_new = parts.jobs.submit(owner, submission, idempotency_key, most)
    except KeyReused:
        raise InputError.at(
            "/header/Idempotency-Key", "This key was used with other input. Send a new key."
        ) from None
    except QueueFull:
        detail = f"You have {most} waiting jobs, which is the limit. Wait for one, or cancel one."
        raise HTTPException(429, detail, {"Retry-After": "5"}) from None
    except QuotaFull as error:
        raise HTTPException(507, str(error)) from None
    if is_new:
        parts.queue.publish(job.id)
        job_log(logger, job.id).info("accepted")
    return job
