"""A problem and a measurement in, a result out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.measurements.description import read_and_describe
from carleman_engine.measurements.reader import Readable, for_each_file, read_each
from carleman_engine.methods.choice import choose_job
from carleman_engine.problem.document import Problem
from carleman_engine.progress import Callback
from carleman_engine.result import CheckReport, Result
from carleman_engine.runtime.threads import one_blas_thread


def check(
    problem: Problem, measurement: Readable | Sequence[Readable], *, limits: Limits = DEFAULT_LIMITS
) -> CheckReport:
    """Validate and plan a reconstruction without running it. Raises InputError."""
    files = for_each_file(problem, measurement, partial(read_and_describe, limits=limits))
    read, descriptions = zip(*files, strict=True)
    job = choose_job(problem, read[0] if problem.experiments is None else list(read), limits)
    return replace(job.check(), files=descriptions)


def reconstruct(
    problem: Problem,
    measurement: Readable | Sequence[Readable],
    callback: Callback | None = None,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> Result:
    """Recover the unknown. `callback` gets each iterate and stage. Raises InputError."""
    # A trial may overflow the wave. The methods test for that, and step back.
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        reporter = Reporter(Scaling.of(problem), callback)
        return choose_job(problem, read_each(problem, measurement, limits), limits).run(reporter)
