"""What the OpenAPI document needs beyond what FastAPI finds in the routes."""

from typing import Any

from fastapi import FastAPI
from pydantic.json_schema import models_json_schema

from service.api.errors import MEDIA_TYPE
from service.api.schemas import ProblemDetails
from worker.sample import SAMPLE_PROBLEM, sample_record

Schema = dict[str, Any]
Replies = dict[int | str, Schema]

DESCRIPTION = """Recover the potential Q or the wave speed c of `W_tt − c²ΔW + QW = f` in 1D to 3D,
or the section or impedance of a 1D body, from the waves that its sensors record.

To try it, execute **POST /v1/jobs** with the example as it stands. Then paste the `id` of its
reply into **GET /v1/jobs/{id}/result**. The true potential of the example is 1.
"""

_REFUSALS = {
    401: "An access key is needed, and none or an unknown one was sent.",
    403: "With no access keys: a foreign `Host`, a proxy, or a write from another origin.",
    404: "No such job or iterate, or the job belongs to another key.",
    408: "The upload stalled.",
    409: "The job's status does not allow this.",
    413: "The body is larger than the upload limit.",
    422: "Invalid input. `errors` names each fault.",
    429: "This key has too many waiting jobs.",
    503: "The database is away, or the service is restarting.",
    507: "The disk or this key's quota is full. Nothing was changed.",
}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds.", "schema": {"type": "integer"}}}
_NUMBERS = {"type": "array", "items": {"type": "number"}}
_SAMPLES = {"type": "array", "items": {"type": ["number", "null"]}}
FILE = {"type": "string", "format": "binary"}
_EVENT = {
    "type": "object",
    "properties": {
        "event": {"enum": ["progress", "finished"]},
        "data": {"type": "string", "contentMediaType": "application/json"},
    },
    "required": ["event", "data"],
}
EVENTS: Replies = {
    200: {
        "description": "Each event's data is the job.",
        "content": {"text/event-stream": {"schema": _EVENT}},
    }
}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


_SIGNAL = {"anyOf": [_SAMPLES, {"type": "array", "items": _SAMPLES}]}
_SIGNALS = {
    "flux": "The outward normal derivative: samples, or samples × sensors.",
    "value": "W, in place of `flux`.",
    "velocity": "W_t, in place of `flux`.",
    "acceleration": "W_tt, in place of `flux`.",
}
_IN_TIME: Schema = {
    "title": "A record in time",
    "type": "object",
    "properties": {
        "t": _SAMPLES | {"description": "The time of each sample."},
        **{name: _SIGNAL | {"description": meaning} for name, meaning in _SIGNALS.items()},
        "sensors": {"description": "Sensors × axes.", "type": "array", "items": _NUMBERS},
        "incident": _SAMPLES | {"description": "For a problem that names this column."},
    },
    "required": ["t"],
    "anyOf": [{"required": [name]} for name in _SIGNALS],
}
_PART = {
    "description": "A number for each frequency, or for two ports a 2 × 2 matrix.",
    "anyOf": [_SAMPLES, {"type": "array", "items": {"type": "array", "items": _SAMPLES}}],
}
_OVER_FREQUENCY: Schema = {
    "title": "A response over frequency",
    "type": "object",
    "properties": {
        "frequency": _SAMPLES | {"description": "In hertz."},
        "real": _PART,
        "imaginary": _PART,
        "reference_impedance": {
            "description": "Of all ports or of each. With it, the values are S-parameters.",
            "anyOf": [{"type": "number"}, _NUMBERS],
        },
    },
    "required": ["frequency", "real", "imaginary"],
}
_POINTS = {"description": "Points × axes.", "type": "array", "items": _NUMBERS}
_CUBE = {"type": "array", "items": {"type": "array", "items": _SAMPLES}}
_FIELD = {
    "description": "Each part is frequencies × sources × sensors, with null for a missing pair.",
    "type": "object",
    "properties": {"real": _CUBE, "imaginary": _CUBE},
    "required": ["real", "imaginary"],
}
_SURVEY: Schema = {
    "title": "A survey over frequency",
    "type": "object",
    "properties": {
        "frequency": _NUMBERS | {"description": "In hertz."},
        "value": _FIELD,
        "sources": _POINTS,
        "sensors": _POINTS,
        "background": _FIELD,
    },
    "required": ["frequency", "value"],
}
_KINDS = [_IN_TIME, _OVER_FREQUENCY, _SURVEY]
_EACH = {"title": "One for each experiment", "type": "array", "minItems": 1}
_AS_JSON = {
    "problem": _reference("Problem"),
    "measurement": {"anyOf": [*_KINDS, _EACH | {"items": {"anyOf": _KINDS}}]},
    "background": {"anyOf": [_SURVEY, _EACH | {"items": _SURVEY}]},
}
_AS_FILES = {
    "problem": FILE | {"description": "The problem document, as a file or as text."},
    "measurement": FILE
    | {"description": "A table, Touchstone, or another known file. Repeat it for each experiment."},
    "background": FILE | {"description": "The same survey with the object taken away."},
}


def upload(*parts: str, optional: str | None = None) -> Schema:
    def holding(schemas: Schema) -> Schema:
        return {
            "type": "object",
            "properties": {part: schemas[part] for part in (*parts, optional) if part},
            "required": list(parts),
            "additionalProperties": False,
        }

    sample = {"problem": SAMPLE_PROBLEM, "measurement": sample_record()}
    example = {part: sample[part] for part in parts}
    content = {
        "application/json": {"schema": holding(_AS_JSON), "example": example},
        "multipart/form-data": {"schema": holding(_AS_FILES)},
    }
    return {"requestBody": {"required": True, "content": content}}


def refusals(*statuses: int) -> Replies:
    return {
        status: {
            "description": _REFUSALS[status],
            "content": {MEDIA_TYPE: {"schema": _reference("ProblemDetails")}},
        }
        | ({"headers": _RETRY_AFTER} if status in (429, 503) else {})
        for status in statuses
    }


def files(description: str, *media_types: str) -> Replies:
    content = {media_type: {"schema": FILE} for media_type in media_types}
    return {200: {"description": description, "content": content}}


def complete(app: FastAPI) -> None:
    from_routes = app.openapi

    def document() -> Schema:
        if app.openapi_schema is None:
            from carleman_engine.problem.document import Problem  # slow to import

            _, found = models_json_schema(
                [(Problem, "validation"), (ProblemDetails, "validation")],
                ref_template="#/components/schemas/{model}",
            )
            schema = from_routes()
            schema["components"]["schemas"] |= found["$defs"]
            for path in schema["paths"].values():
                for operation in path.values():
                    if "security" in operation:
                        operation["security"].append({})  # no key is needed until one exists
        return from_routes()

    app.openapi = document  # type: ignore[method-assign]
