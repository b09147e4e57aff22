"""Check an upload. This runs in a helper process."""

import hashlib
import logging
from dataclasses import asdict

import numpy as np
from pydantic_core import to_json

from carleman_engine import FrequencyResponse, Limits, check, read_measurement, read_problem
from carleman_engine.traces import FluxTraces
from service.api.bodies import PARTS, as_text, split
from worker.jobs import Submission
from worker.sample import sample_input


def submission(chunks: list[bytes], content_type: str, limits: Limits) -> Submission:
    problem_file, measurement_file = split(b"".join(chunks), content_type, limits, *PARTS)
    problem = read_problem(problem_file.content, limits=limits)
    report = check(problem, measurement_file.content, limits=limits)
    digests = (hashlib.sha256(file.content).digest() for file in (problem_file, measurement_file))
    return Submission(
        problem=problem_file,
        measurement=measurement_file,
        fingerprint=hashlib.sha256(b"".join(digests)).hexdigest(),
        name=problem.name and as_text(problem.name),
        warnings=[asdict(notice) for notice in report.warnings],
        heavy=bool(report.heavy),
        memory_bytes=int(report.memory_bytes),
    )


def report(chunks: list[bytes], content_type: str, limits: Limits) -> bytes:
    problem_file, measurement_file = split(b"".join(chunks), content_type, limits, *PARTS)
    problem = read_problem(problem_file.content, limits=limits)
    return to_json(check(problem, measurement_file.content, limits=limits).to_dict())


def preview(chunks: list[bytes], content_type: str, limits: Limits) -> bytes:
    [file] = split(b"".join(chunks), content_type, limits, "measurement")
    read = read_measurement(file.content, limits=limits)
    if isinstance(read, FrequencyResponse):
        quantity = "response" if read.reference_impedance is None else "scattering"
        traces = FluxTraces.of_response(read, quantity, np.zeros(read.values.shape[1]))
        sensors = None
    else:
        nowhere = np.empty((read.flux.shape[1], 0))
        points = nowhere if read.sensors is None else read.sensors
        traces = FluxTraces.thinned(read.t, points, read.flux)
        sensors = None if read.sensors is None else traces.sensors.tolist()
    shown = traces.to_dict()
    return to_json(
        {key: shown[key] for key in ("t", "measured", "over", "labels")} | {"sensors": sensors}
    )


def warm_up() -> None:
    # The client is told of a malformed body. The log need not be.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
    problem, table = sample_input()
    check(read_problem(problem), read_measurement(table))
