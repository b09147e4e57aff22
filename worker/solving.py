"""What runs inside a solver process."""

from dataclasses import asdict, replace

import numba
from pydantic_core import to_json

from carleman_engine import Limits, Progress, read_measurement, read_problem, reconstruct
from carleman_engine.pipeline.inputs import File
from worker.jobs import Success, Upload
from worker.processes.link import parent
from worker.sample import sample_input

_MOST_THREADS: int = numba.get_num_threads()


def solve(problem: Upload, uploads: list[Upload], limits: Limits) -> Success:
    # The estimate was checked on submission. From here the parent watches the real figure.
    limits = replace(limits, memory_bytes=None)
    _use_share_of_cores()
    files, backgrounds = (
        [File(each.filename, each.content) for each in uploads if each.is_background == wanted]
        for wanted in (False, True)
    )
    result = reconstruct(problem.content, files, _report, background=backgrounds, limits=limits)
    document = to_json(result.to_dict(), inf_nan_mode="null")
    return Success(document, [asdict(notice) for notice in result.warnings])


def warm_up() -> None:
    """Import the engine and load its 1D kernels."""
    _use_share_of_cores()
    problem, table = sample_input()
    reconstruct(read_problem(problem), read_measurement(table))


def _report(progress: Progress) -> None:
    # A stage's potential arrives again with its iterate.
    parent.send(replace(progress, stage_potential=None))
    _use_share_of_cores()


def _use_share_of_cores() -> None:
    numba.set_num_threads(min(parent.threads, _MOST_THREADS))
