"""A client of the HTTP API that outlasts restarts of the service."""

import json
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

import httpx

from carleman_engine.errors import Fault, InputError
from carleman_engine.result import Result

Job = dict[str, Any]

_AWAY = {408, 502, 503, 504}
_QUEUE_FULL = 429
_THIS_MACHINE = {"127.0.0.1", "::1", "localhost"}
_LONGEST_PAUSE = 2.0
_FIRST_CONTACT = 15.0
_STREAM_SECONDS = 120.0
_QUICK_REPLY = 30.0
_LONGEST_REPLY = 3600.0
REPLY_SECONDS = 240.0
"""By default a service may wait 60 s for a free reader, and then check an upload for 120 s."""


class ServiceError(Exception):
    """The service refused a request, or stayed away for too long."""


class NotFound(ServiceError):
    """A job was deleted, or the address is not the service's."""


class Client:
    def __init__(
        self,
        url: str,
        key: str | None = None,
        *,
        patience: float = 300.0,
        on_wait: Callable[[str], object] = lambda reason: None,
        reply_seconds: float = REPLY_SECONDS,
    ) -> None:
        """`patience` is the longest outage to sit through, in seconds. `on_wait` is told why.

        `reply_seconds` is the first wait for a reply. It doubles while the service is alive.
        """
        self._url = url.rstrip("/")
        self._http = httpx.Client(
            base_url=self._url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=httpx.Timeout(_STREAM_SECONDS, connect=5.0),
            trust_env=httpx.URL(url).host not in _THIS_MACHINE,  # which a proxy cannot reach
        )
        self._patience = patience
        self._on_wait = on_wait
        self._reply_seconds = reply_seconds
        self._reached = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._http.close()

    def submit(
        self, problem: bytes, measurement: bytes, file_name: str, background: bytes | None = None
    ) -> Job:
        backgrounds = [] if background is None else [("background", background)]
        return self.submit_experiments(problem, [(file_name, measurement)], backgrounds)

    def submit_experiments(
        self,
        problem: bytes,
        measurements: Sequence[tuple[str, bytes]],
        backgrounds: Sequence[tuple[str, bytes]] = (),
    ) -> Job:
        """One job, with the name and the content of a file for each experiment.

        Surveys may have as many `backgrounds`.
        Retries carry one idempotency key, so a lost reply never makes a second job.
        """
        files = [("problem", ("problem.json", problem))]
        files += [("measurement", file) for file in measurements]
        files += [("background", file) for file in backgrounds]
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        return self._request("POST", "/v1/jobs", files=files, headers=headers)

    def follow(self, job: Job) -> Iterator[Job]:
        """Each state of the job. The last one is finished."""
        path = f"/v1/jobs/{job['id']}"
        while not job["finished"]:
            yield job
            for job in self._events(path):
                if not job["finished"]:
                    yield job
            if not job["finished"]:  # the stream broke off
                time.sleep(0.5)
                job = self._request("GET", path)
        yield job

    def result(self, job: Job) -> Result:
        return Result.from_dict(self._request("GET", f"/v1/jobs/{job['id']}/result"))

    def page_of(self, job: Job) -> str:
        return f"{self._url}/#/jobs/{job['id']}"

    def _events(self, path: str) -> Iterator[Job]:
        with suppress(httpx.TransportError), self._http.stream("GET", f"{path}/events") as stream:
            data = ""
            for line in stream.iter_lines():
                if line.startswith("data:"):
                    data += line.removeprefix("data:")
                elif not line and data:  # only a blank line shows that the event came whole
                    yield json.loads(data)
                    data = ""

    def _request(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        deadline, pause = time.monotonic() + self._patience, 0.25
        while True:
            timeout = httpx.Timeout(_STREAM_SECONDS, connect=5.0, read=self._reply_seconds)
            try:
                response = self._http.request(method, path, timeout=timeout, **options)
            except httpx.TransportError as error:
                if isinstance(error, httpx.ReadTimeout) and self._allow_longer():
                    deadline = time.monotonic() + self._patience
                    continue
                reason, wait = f"No answer from {self._url} ({error}).", pause
                if isinstance(error, httpx.ConnectError) and not self._reached:
                    # More likely a wrong address than a restart, so do not keep the user waiting.
                    deadline = min(deadline, time.monotonic() + _FIRST_CONTACT)
            else:
                self._reached = True
                if response.status_code not in {*_AWAY, _QUEUE_FULL}:
                    return _document(response)
                reason, wait = _detail(response), _retry_after(response) or pause
                if response.status_code == _QUEUE_FULL:  # no outage: wait as long as it takes
                    deadline = time.monotonic() + wait + self._patience
            if time.monotonic() + wait > deadline:
                raise ServiceError(f"{reason} Is `carleman serve` running there?")
            self._on_wait(reason)
            time.sleep(wait)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _allow_longer(self) -> bool:
        """A slow reply from a live service is no outage: its limit on a check may be raised."""
        with suppress(httpx.TransportError):
            is_alive = self._http.get("/healthz", timeout=_QUICK_REPLY).is_success
            if is_alive and self._reply_seconds < _LONGEST_REPLY:
                self._reply_seconds *= 2
                return True
        return False


def _document(response: httpx.Response) -> dict[str, Any]:
    body = _json_object(response)
    if response.is_success and body:
        return body
    if response.status_code == httpx.codes.UNPROCESSABLE_ENTITY and body.get("errors"):
        raise InputError(*(Fault(fault["pointer"], fault["detail"]) for fault in body["errors"]))
    if response.status_code == httpx.codes.REQUEST_ENTITY_TOO_LARGE:
        raise InputError.at("/measurement", _detail(response))
    if response.status_code == httpx.codes.UNAUTHORIZED:
        raise ServiceError(f"{_detail(response)} Put a valid key in CARLEMAN_API_KEY.")
    if response.status_code == httpx.codes.NOT_FOUND:
        raise NotFound(f"There is nothing at {response.url}: {_detail(response)}")
    raise ServiceError(_detail(response))


def _detail(response: httpx.Response) -> str:
    if response.headers.get("Content-Type", "").startswith("application/problem+json"):
        return str(_json_object(response).get("detail"))
    return f"{response.url} answered with status {response.status_code}, and not as carleman does."


def _json_object(response: httpx.Response) -> dict[str, Any]:
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}


def _retry_after(response: httpx.Response) -> int | None:
    seconds = response.headers.get("Retry-After", "")
    return int(seconds) if seconds.isdecimal() else None
