"""The page, its files and the examples. None of them holds a user's data, so none needs a key."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

from service.examples import NAMES, find_example

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).parent / "static"
# A request can only name an entry of this table, never a path.
_FILES = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*.*")}
# Browsers refuse a module of another type, and the system's own table may be wrong.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",  # modules from before an upgrade must not mix with new ones
}


@router.api_route("/", methods=["GET", "HEAD"])
def page() -> FileResponse:
    return _send(_FILES["index.html"])


@router.get("/static/{name:path}")
def static_file(name: str) -> FileResponse:
    return _send(_FILES.get(name))


@router.get("/examples")
def list_examples() -> list[dict[str, str]]:
    return [
        {
            "name": name,
            "title": example.title,
            "about": example.truth["about"],
            "unknown": example.unknown,
            "truth": example.true_formula,
            "problem": f"examples/{name}/{example.problem.name}",
            "measurement": f"examples/{name}/{example.measurement.name}",
        }
        for name, example in zip(NAMES, map(find_example, NAMES), strict=True)
    ]


@router.get("/examples/{name}/{file}")
def example_file(name: str, file: str) -> FileResponse:
    paths = find_example(name).folder.iterdir() if name in NAMES else ()
    return _send(next((path for path in paths if path.name == file), None))


def _send(path: Path | None) -> FileResponse:
    if path is None:
        raise HTTPException(404, "There is no such file.")
    media_type = _MEDIA_TYPES.get(path.suffix, "application/octet-stream")
    return FileResponse(path, media_type=media_type, headers=_HEADERS)
