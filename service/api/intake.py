"""Check an upload. This runs in a helper process."""

import hashlib
import logging
from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic_core import to_json

from carleman_engine import (
    FrequencyResponse,
    InputError,
    Limits,
    check,
    read_measurement,
    read_problem,
)
from carleman_engine.formats.measurement import AnyMeasurement, Survey
from carleman_engine.formats.reader import read_for
from carleman_engine.formats.registry import open_measurement
from carleman_engine.reconstruction import check_plan
from carleman_engine.records.description import describe_measurement
from carleman_engine.records.survey import survey_traces
from carleman_engine.records.traces import FluxTraces
from service.api.bodies import PARTS, as_text, has_own_name, split
from worker.jobs import Submission, Upload
from worker.sample import sample_input


def submission(chunks: list[bytes], content_type: str, limits: Limits) -> Submission:
    problem_file, files, backgrounds = split(b"".join(chunks), content_type, limits, *PARTS)
    assert problem_file is not None
    problem = read_problem(problem_file.content, limits=limits)
    report = check_plan(problem, _contents(files), limits, _contents(backgrounds))
    sent = (problem_file, *files, *backgrounds)
    digests = (hashlib.sha256(file.content).digest() for file in sent)
    return Submission(
        problem=problem_file,
        measurements=tuple(files),
        fingerprint=hashlib.sha256(b"".join(digests)).hexdigest(),
        name=as_text(problem.name) if problem.name else _name_of_files(files),
        warnings=[asdict(notice) for notice in report.warnings],
        heavy=bool(report.heavy),
        memory_bytes=int(report.memory_bytes),
        backgrounds=tuple(backgrounds),
    )


def _contents(files: list[Upload]) -> list[bytes]:
    return [file.content for file in files]


def _name_of_files(files: list[Upload]) -> str | None:
    if not has_own_name(files[0]):
        return None
    return files[0].filename + (f" and {len(files) - 1} more" if files[1:] else "")


def report(chunks: list[bytes], content_type: str, limits: Limits) -> bytes:
    problem, files, backgrounds = split(b"".join(chunks), content_type, limits, *PARTS)
    assert problem is not None
    found = check(
        problem.content, _contents(files), background=_contents(backgrounds), limits=limits
    )
    return to_json(found.to_dict())


def preview(chunks: list[bytes], content_type: str, limits: Limits) -> bytes:
    sent = split(b"".join(chunks), content_type, limits, "measurement")
    problem_file, (file, *others), backgrounds = sent
    if others or backgrounds:
        raise InputError.at("/measurement", "A preview is of one measurement. Send each alone.")
    problem = None
    if problem_file:
        problem = read_problem(problem_file.content, limits=limits).each_experiment()[0]
    opened = open_measurement(file.content, limits, problem)
    try:
        shown = _traces(read_for(problem, opened))
    except InputError:  # the description says why
        shown = {"t": [], "measured": [], "over": "time", "labels": None, "sensors": None}
    return to_json(shown | {"file": describe_measurement(opened, problem).to_dict()})


def _traces(read: AnyMeasurement) -> dict[str, Any]:
    if isinstance(read, Survey):
        traces, sensors = survey_traces(read), None
    elif isinstance(read, FrequencyResponse):
        is_unnamed = read.reference_impedance is None and read.values.shape[1] == 1
        quantity = "response" if is_unnamed else "scattering"
        traces = FluxTraces.of_response(read, quantity, np.zeros(read.values.shape[1]))
        sensors = None
    else:
        nowhere = np.empty((read.flux.shape[1], 0))
        points = nowhere if read.sensors is None else read.sensors
        traces = FluxTraces.thinned(read.t, points, read.flux)
        sensors = None if read.sensors is None else traces.sensors.tolist()
    shown = traces.to_dict()
    return {key: shown[key] for key in ("t", "measured", "over", "labels")} | {"sensors": sensors}


def warm_up() -> None:
    # The client is told of a malformed body. The log need not be.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
    problem, table = sample_input()
    check(read_problem(problem), read_measurement(table))
