"""`carleman submit`: reconstructions on a running service."""

import argparse
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import httpx

from carleman_engine.errors import InputError
from carleman_engine.problem.reader import read_problem
from carleman_engine.problem.sources import read_bytes
from carleman_engine.result import Result
from carleman_engine.results.shown import require_speed
from service.cli.batch import plan_outputs
from service.cli.failures import BAD_INPUT, FAILED, complain, describe_faults, tell
from service.cli.inputs import overridden, problem_bytes, problem_files
from service.cli.outputs import Outputs
from service.cli.progress_bar import ProgressBar, describe_job
from service.cli.summary import summarise
from service.client import Client, Job, NotFound, ServiceError

_AHEAD = 16
"""Jobs queued at once: enough to keep the workers busy while results are written as they come."""


@dataclass
class _Task:
    measurement: Path
    """The first of the job's."""
    outputs: Outputs
    job: Job


def run(args: argparse.Namespace) -> int:
    url, key = _checked_url(args.url), _api_key()
    problem = problem_bytes(args.problem, args.overrides)
    groups, title = [args.measurements], None
    # Read here for many files, or the service would refuse a bad problem once for each.
    if len(args.measurements) > 1 and (read := read_problem(problem)).experiments is None:
        groups, title = [[path] for path in args.measurements], read.name or args.problem.stem
    if args.speed_as != "speed":
        require_speed(read_problem(problem).unknowns, args.speed_as)
    backgrounds = _backgrounds_of_jobs(args.backgrounds, len(groups))
    inputs = [*problem_files(args.problem, args.overrides), *args.backgrounds]
    plan = plan_outputs(args.out, args.plot, inputs, groups)
    bar = ProgressBar("submitting", files=len(plan), quiet=args.quiet)
    with bar, Client(url, key, patience=args.patience, on_wait=bar.show) as client:
        batch = _Batch(client, bar, args, is_many=len(plan) > 1)
        try:
            for (files, outputs), own in zip(plan, backgrounds, strict=True):
                # A name of its own tells each job apart in the service's list.
                name = f"{str(files[0])[-80:]} ({title[:80]})" if title else None
                document = overridden(problem, [f"name={name}"] if name else [])
                batch.submit(document, files, own, outputs)
                while len(batch.pending) >= _AHEAD:
                    batch.collect_oldest()
            while batch.pending:
                batch.collect_oldest()
        except ServiceError as error:
            complain(str(error))
            return FAILED
        finally:
            for task in batch.pending:
                tell(f"{task.measurement}: the job is at {client.page_of(task.job)}")
    return batch.status


def _backgrounds_of_jobs(given: list[Path], jobs: int) -> list[list[Path]]:
    """Many objects are often measured against one background."""
    if jobs == 1 or len(given) <= 1:
        return [given] * jobs
    if len(given) != jobs:
        detail = f"Found {len(given)} for {jobs} surveys. Give one for all, or one for each."
        raise InputError.at("/background", detail)
    return [[path] for path in given]


class _Batch:
    """One file's failure does not stop the others."""

    def __init__(
        self, client: Client, bar: ProgressBar, args: argparse.Namespace, *, is_many: bool
    ) -> None:
        self._client, self._bar, self._args, self._is_many = client, bar, args, is_many
        self._done = 0
        self.pending: list[_Task] = []
        self.status = 0

    def submit(
        self, problem: bytes, files: Sequence[Path], backgrounds: Sequence[Path], outputs: Outputs
    ) -> None:
        try:
            contents = [
                (path.name, read_bytes(path, f"/measurement/{k}")) for k, path in enumerate(files)
            ]
            empty = [(path.name, read_bytes(path, "/background")) for path in backgrounds]
            job = self._client.submit_experiments(problem, contents, empty)
        except InputError as error:
            name = self._args.problem
            if self._is_many:
                name = f"{name} with {files[0]}"
            complain(*describe_faults(error.faults, name, files, self._args.overrides))
            self.status = BAD_INPUT
            self._done += 1
        else:
            self.pending.append(_Task(files[0], outputs, job))

    def collect_oldest(self) -> None:
        task = self.pending[0]
        self._bar.start_file(str(task.measurement), self._done)
        try:
            self._collect(task)
        except NotFound as error:
            complain(f"{task.measurement}: {error}")
            self.status = max(self.status, FAILED)
        self.pending.pop(0)
        self._done += 1

    def _collect(self, task: _Task) -> None:
        for job in self._client.follow(task.job):
            self._bar.show(describe_job(job))
        if job["status"] == "successful":
            self._save(task, self._client.result(job))
        else:
            error = job["error"] or {"code": None, "message": "The job was cancelled."}
            complain(f"{task.measurement}: {error['message']} See {self._client.page_of(job)}")
            self.status = max(
                self.status, BAD_INPUT if error["code"] == "invalid_input" else FAILED
            )

    def _save(self, task: _Task, result: Result) -> None:
        try:
            task.outputs.write(result, self._args.speed_as)
        except BrokenPipeError:
            raise
        except OSError as error:
            self._summarise(task, result, written=[])
            page = self._client.page_of(task.job)
            complain(f"{task.measurement}: {error} The result is kept at {page}")
            self.status = max(self.status, FAILED)
        else:
            self._summarise(task, result, task.outputs.paths)

    def _summarise(self, task: _Task, result: Result, written: Sequence[Path]) -> None:
        lines = summarise(result, written, quiet=self._args.quiet, speed_as=self._args.speed_as)
        if lines and self._is_many:
            lines = [f"{task.measurement}:", *(f"  {line}" for line in lines)]
        tell(*lines)


def _checked_url(text: str) -> str:
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError.at("/url", f"{text!r} is not an address such as http://127.0.0.1:8000.")
    return str(url)


def _api_key() -> str | None:
    key = os.environ.get("CARLEMAN_API_KEY", "").strip()
    if not (key.isascii() and key.isprintable()):
        raise InputError.at("", "CARLEMAN_API_KEY holds characters that no key has. Copy it again.")
    return key or None
