"""Split a request's body into the problem, the measurements and their backgrounds."""

import io
import json
import re
from dataclasses import replace
from typing import NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from carleman_engine.errors import Fault, InputError
from carleman_engine.limits import Limits
from carleman_engine.problem.experiments import MOST_EXPERIMENTS
from carleman_engine.problem.reader import parse_json
from worker.jobs import Upload

PARTS = ("problem", "measurement")
_FORMS = (
    "Send multipart/form-data with the parts problem and measurement (with curl: "
    "-F problem=@problem.json -F measurement=@flux.csv), or a JSON object with those two keys."
)


class Sent(NamedTuple):
    """Files are in the order in which they came."""

    problem: Upload | None
    measurements: list[Upload]
    backgrounds: list[Upload]


def split(body: bytes, content_type: str, limits: Limits, *required: str) -> Sent:
    kind, options = parse_options_header(content_type)
    if kind == b"multipart/form-data":
        uploads = _from_multipart(body, options.get(b"boundary", b""))
    elif kind.endswith(b"json") or body.lstrip().startswith(b"{"):
        uploads = _from_json(body, limits)
    else:
        uploads = {}
    missing = [part for part in required if not uploads.get(part)]
    if missing:
        raise InputError(
            *(Fault(f"/{part}", f"The {part} is missing. {_FORMS}") for part in missing)
        )
    problem = next(iter(uploads.get("problem", ())), None)
    return Sent(problem, uploads.get("measurement", []), uploads.get("background", []))


def has_own_name(file: Upload) -> bool:
    """False for the names that are given here to what came without one."""
    return not re.fullmatch(r"measurement(-\d+)?(\.json)?|blob", file.filename)


def as_text(name: str) -> str:
    """One line that any database, log or header can hold."""
    return re.sub("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", name)


def _from_json(body: bytes, limits: Limits) -> dict[str, list[Upload]]:
    document = parse_json(body, "", replace(limits, json_depth=limits.json_depth + 1))
    if not isinstance(document, dict):
        raise InputError.at("", _FORMS)
    uploads: dict[str, list[Upload]] = {}
    for part, value in document.items():
        _require_known(part)
        is_list = part != "problem" and isinstance(value, list)
        for number, member in enumerate(value if is_list else [value], 1):
            if not isinstance(member, dict):
                shape = ", or a list with one for each experiment" * (part != "problem")
                raise InputError.at(f"/{part}", f"The {part} must be a JSON object{shape}.")
            name = f"{part}-{number}.json" if is_list else f"{part}.json"
            _add(uploads, part, Upload(json.dumps(member, separators=(",", ":")).encode(), name))
    return uploads


def _from_multipart(body: bytes, boundary: bytes) -> dict[str, list[Upload]]:
    """Starlette's reader decodes text parts, and moves large files to a disk that may be full."""
    uploads: dict[str, list[Upload]] = {}
    headers, content, complete = io.BytesIO(), io.BytesIO(), []

    def keep_header(data: bytes, start: int, end: int) -> None:
        headers.write(data[start:end])

    def keep_content(data: bytes, start: int, end: int) -> None:
        content.write(memoryview(data)[start:end])

    def end_header() -> None:
        headers.write(b"\n")

    def end_part() -> None:
        disposition = re.search(b"(?im)^content-disposition(.*)", headers.getvalue())
        options = parse_options_header(disposition[1] if disposition else b"")[1]
        part = options.get(b"name", b"").decode(errors="replace")
        _require_known(part)
        path = options.get(b"filename", b"").decode(errors="replace")
        filename = as_text(re.split(r"[/\\]", path)[-1])[-200:].strip(". ")
        _add(uploads, part, Upload(content.getvalue(), filename or part))
        for buffer in (headers, content):
            buffer.seek(0)
            buffer.truncate()

    try:
        parser = MultipartParser(
            boundary,
            {
                "on_header_field": keep_header,
                "on_header_value": keep_header,
                "on_header_end": end_header,
                "on_part_data": keep_content,
                "on_part_end": end_part,
                "on_end": lambda: complete.append(True),
            },
        )
        parser.write(body)
    except FormParserError:
        complete.clear()
    if not complete:
        raise InputError.at("", f"The multipart body is malformed or cut short. {_FORMS}")
    return uploads


def _add(uploads: dict[str, list[Upload]], part: str, file: Upload) -> None:
    files = uploads.setdefault(part, [])
    if files and part == "problem":
        raise InputError.at("/problem", "The problem is given twice. Send one for each job.")
    if len(files) == MOST_EXPERIMENTS:
        raise InputError.at(f"/{part}", f"A job takes at most {MOST_EXPERIMENTS} {part}s.")
    files.append(file)


def _require_known(part: str) -> None:
    if part not in (*PARTS, "background"):
        step = as_text(part[:50]).replace("~", "~0").replace("/", "~1")
        hint = "Settings go inside the problem." if part == "settings" else _FORMS
        raise InputError.at(f"/{step}", f"Unknown part {part[:50]!r}. {hint}")
