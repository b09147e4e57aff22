"""Routes for what a job holds: its result, iterates and input."""

import re
from typing import Annotated
from urllib.parse import quote

from anyio.to_thread import run_sync
from fastapi import APIRouter, HTTPException, Path, Query, Response

from carleman_engine.errors import InputError
from carleman_engine.export import Format
from carleman_engine.results.shown import SpeedAs
from service.api.access import JobId, Owner, found
from service.api.openapi import FILE, Replies, files, refusals
from service.api.parts import Parts, Wired
from service.api.rendering import iterate_json
from service.api.schemas import (
    IterateDocument,
    IterateList,
    MeasurementList,
    ResultDocument,
    StoredFile,
)
from worker.processes.messages import Call

router = APIRouter(
    prefix="/v1/jobs/{id}", tags=["Results"], responses=refusals(401, 403, 404, 422, 503)
)

_JSON, _BINARY = "application/json", "application/octet-stream"
_AS_SENT = {_JSON: {"schema": {"type": "object"}}}
_ANY_FILE: Replies = {200: {"content": _AS_SENT | {_BINARY: {"schema": FILE}}}}
_SMALL_ITERATE = 20_000
"""Numbers that are turned into text in a few milliseconds."""

Experiment = Annotated[int, Query(ge=0, lt=2**31, description="Counted from 0.")]
ShownSpeed = Annotated[SpeedAs, Query(description="How a recovered wave speed is shown.")]


@router.get(
    "/result",
    response_model=ResultDocument,
    responses=refusals(409) | files("The result, in the chosen format.", "text/csv", _BINARY),
)
async def get_result(
    parts: Wired, owner: Owner, job_id: JobId, format: Format = "json"
) -> Response:
    """The recovered field with its band, once the job is successful."""
    document = await run_sync(_stored_result, parts, owner, job_id)
    if format == "json":
        return Response(document, media_type=_JSON)
    content = await _render(parts, "result_file", document, format)
    return _download(
        content, f"{job_id}.{format}", "text/csv" if format.endswith("csv") else _BINARY
    )


@router.get(
    "/plot.png", response_class=Response, responses=refusals(409) | files("A plot.", "image/png")
)
async def get_plot(
    parts: Wired, owner: Owner, job_id: JobId, speed_as: ShownSpeed = "speed"
) -> Response:
    """The recovered field with its band, the measured and fitted record, and the convergence."""
    document = await run_sync(_stored_result, parts, owner, job_id)
    return Response(await _render(parts, "plot", document, speed_as), media_type="image/png")


@router.get(
    "/report.html", response_class=Response, responses=refusals(409) | files("A page.", "text/html")
)
async def get_report(
    parts: Wired, owner: Owner, job_id: JobId, speed_as: ShownSpeed = "speed"
) -> Response:
    """The result with its picture and its inputs, as one page that needs no other file."""
    document = await run_sync(_stored_result, parts, owner, job_id)
    return Response(await _render(parts, "report", document, speed_as), media_type="text/html")


@router.get("/iterates")
def list_iterates(parts: Wired, owner: Owner, job_id: JobId) -> IterateList:
    """The iterates of the latest attempt so far."""
    summaries = parts.jobs.iterate_summaries(owner, job_id)
    if not summaries:
        found(parts.jobs.get(owner, job_id))
    return IterateList.model_validate({"iterates": summaries})


@router.get("/iterates/{k}", response_model=IterateDocument)
async def get_iterate(
    parts: Wired,
    owner: Owner,
    job_id: JobId,
    k: Annotated[int, Path(ge=0, lt=2**31, description="The iterate's `index`.", examples=[0])],
) -> Response:
    """One iterate with its progressive stages."""
    iterate = await run_sync(parts.jobs.iterate, owner, job_id, k)
    if iterate is None:
        found(await run_sync(parts.jobs.get, owner, job_id))
        raise HTTPException(404, f"The job has no iterate {k}.")
    if iterate.potential.size * (1 + len(iterate.stages)) <= _SMALL_ITERATE:
        return Response(iterate_json(iterate), media_type=_JSON)
    return Response(await _render(parts, "iterate_json", iterate), media_type=_JSON)


@router.get("/problem", responses={200: {"content": _AS_SENT}})
def get_problem(parts: Wired, owner: Owner, job_id: JobId) -> Response:
    """The problem document as it was sent."""
    file = found(parts.jobs.upload(owner, job_id, "problem"))
    return _download(file.content, file.filename, _JSON)


@router.get("/measurement", responses=_ANY_FILE)
def get_measurement(
    parts: Wired, owner: Owner, job_id: JobId, experiment: Experiment = 0
) -> Response:
    """A measurement as it was sent."""
    lack = f"The job has no experiment {experiment}. They count from 0."
    return _sent_file(parts, owner, job_id, "measurement", experiment, lack)


@router.get("/background", responses=_ANY_FILE)
def get_background(
    parts: Wired, owner: Owner, job_id: JobId, experiment: Experiment = 0
) -> Response:
    """A survey's background as it was sent."""
    lack = f"The job has no background file for experiment {experiment}. They count from 0."
    return _sent_file(parts, owner, job_id, "background", experiment, lack)


@router.get("/measurements")
def list_measurements(parts: Wired, owner: Owner, job_id: JobId) -> MeasurementList:
    """The name, size and address of each measurement, and of each background."""

    def listed(part: str) -> list[StoredFile]:
        link = f"/v1/jobs/{job_id}/{part}?experiment="
        sizes = enumerate(parts.jobs.measurement_sizes(owner, job_id, part))
        return [StoredFile(name=name, bytes=size, link=f"{link}{k}") for k, (name, size) in sizes]

    measurements = found(listed("measurement") or None)
    return MeasurementList(measurements=measurements, backgrounds=listed("background"))


def _sent_file(
    parts: Parts, owner: str, job_id: str, part: str, position: int, lack: str
) -> Response:
    file = parts.jobs.upload(owner, job_id, part, position)
    if file is None:
        found(parts.jobs.get(owner, job_id))
        raise HTTPException(404, lack)
    return _download(file.content, file.filename, _JSON if file.content[:1] == b"{" else _BINARY)


def _stored_result(parts: Parts, owner: str, job_id: str) -> bytes:
    if document := parts.jobs.result(owner, job_id):
        return document
    job = found(parts.jobs.get(owner, job_id))
    if job.status == "successful":  # it ended between the two queries
        return found(parts.jobs.result(owner, job_id))
    if not job.ended:
        raise HTTPException(409, f"The job is {job.status}. Ask again when it is successful.")
    reason = job.error["message"] if job.error else "It was cancelled. Its iterates are kept."
    raise HTTPException(409, f"The job has no result. {reason}")


async def _render(parts: Parts, function: str, *arguments: object) -> bytes:
    try:
        return await parts.helpers.render(Call(f"service.api.rendering:{function}", arguments))
    except InputError as error:
        raise error.moved("/speed_as", "/query/speed_as") from None


def _download(content: bytes, filename: str, media_type: str) -> Response:
    plain = re.sub(r"[^\w.-]", "_", filename, flags=re.ASCII)
    disposition = f'attachment; filename="{plain}"'
    if plain != filename:
        disposition += f"; filename*=UTF-8''{quote(filename, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
