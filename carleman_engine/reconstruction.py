"""A problem and a measurement in, a result out."""

from dataclasses import replace
from functools import partial

import numpy as np

from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.reader import for_each_file, read_for
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.pipeline.choice import choose_job
from carleman_engine.pipeline.inputs import GivenMeasurements, GivenProblem, Inputs
from carleman_engine.pipeline.layout import find_layout
from carleman_engine.progress import Callback
from carleman_engine.records.description import read_and_describe
from carleman_engine.result import CheckReport, Result
from carleman_engine.runtime.threads import one_blas_thread


def check(
    problem: GivenProblem, measurement: GivenMeasurements, *, limits: Limits = DEFAULT_LIMITS
) -> CheckReport:
    """Validate and plan a reconstruction without running it. Raises InputError."""
    inputs = Inputs.of(problem, measurement, limits)
    problem = inputs.problem
    files = for_each_file(problem, inputs.sources, partial(read_and_describe, limits=limits))
    read, descriptions = zip(*files, strict=True)
    job = choose_job(problem, read[0] if problem.experiments is None else list(read), limits)
    return replace(job.check(), files=descriptions)


def check_plan(
    problem: GivenProblem, measurement: GivenMeasurements, limits: Limits
) -> CheckReport:
    """As `check`, without the account of each file, which is half of its work."""
    inputs = Inputs.of(problem, measurement, limits)
    problem = inputs.problem
    read = for_each_file(problem, inputs.sources, partial(read_for, limits=limits))
    return choose_job(problem, read[0] if problem.experiments is None else read, limits).check()


def reconstruct(
    problem: GivenProblem,
    measurement: GivenMeasurements,
    callback: Callback | None = None,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> Result:
    """Recover the unknown. `callback` gets each iterate and stage. Raises InputError.

    The problem and the measurement may each be a path, the bytes of a file or a mapping. A problem
    with `experiments` takes a list of measurements.
    """
    inputs = Inputs.of(problem, measurement, limits)
    problem, account = inputs.problem, inputs.to_dict()
    # A trial may overflow the wave. The methods test for that, and step back.
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        reporter = Reporter(Scaling.of(problem), callback)
        read = for_each_file(problem, inputs.sources, partial(read_for, limits=limits))
        del inputs  # the files need not stay in memory during the run
        job = choose_job(problem, read[0] if problem.experiments is None else read, limits)
        result = job.run(reporter)
    return replace(result, inputs=account, layout=find_layout(problem, read, result.fits))
