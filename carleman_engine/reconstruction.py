"""A problem and a measurement in, a result out."""

from dataclasses import replace
from functools import partial

import numpy as np

from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.reader import for_each_file
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.methods.choice import make_plan
from carleman_engine.pipeline import auto
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.inputs import GivenMeasurements, GivenProblem, Inputs
from carleman_engine.pipeline.layout import find_layout
from carleman_engine.pipeline.physics import Physics
from carleman_engine.progress import Callback
from carleman_engine.records.description import read_and_describe
from carleman_engine.result import CheckReport, Result
from carleman_engine.runtime.threads import one_blas_thread


def check(
    problem: GivenProblem,
    measurement: GivenMeasurements,
    *,
    background: GivenMeasurements | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> CheckReport:
    """Validate and plan a reconstruction without running it.

    The parameters are those of `reconstruct`. Raises InputError.
    """
    inputs = Inputs.of(problem, measurement, limits, background)
    problem = inputs.problem
    files = for_each_file(problem, inputs.sources, partial(read_and_describe, limits=limits))
    read, descriptions = zip(*files, strict=True)
    plan = make_plan(problem, inputs.with_backgrounds(read, limits), limits)
    return replace(plan.check(), files=descriptions)


def check_plan(
    problem: GivenProblem,
    measurement: GivenMeasurements,
    limits: Limits,
    background: GivenMeasurements | None = None,
) -> CheckReport:
    """As `check`, without the account of each file, which is half of its work."""
    inputs = Inputs.of(problem, measurement, limits, background)
    return make_plan(inputs.problem, inputs.read(limits), limits).check()


def reconstruct(
    problem: GivenProblem,
    measurement: GivenMeasurements,
    callback: Callback | None = None,
    *,
    background: GivenMeasurements | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Result:
    """Recover the unknown field.

    Args:
        problem: A `Problem`, a mapping of its keys, or the path or the bytes of its JSON.
        measurement: The path or the bytes of a file, a mapping of named arrays, a `Measurement`
            (`t` of shape samples, `flux` of samples × sensors), a `FrequencyResponse`
            (`values` of frequencies × ports × ports), or a `Survey` (`value` of frequencies ×
            sources × sensors). A problem with `experiments` takes a list, with one for each.
        callback: Gets a `Progress` for each iterate, and a few times a second between them. It may
            raise `Stopped`.
        background: As `measurement`: the same survey with the object taken away.
        limits: Bounds on what the input may cost.

    Returns:
        The field, its band and `resolved`, each with one axis for each of the result's `axes`.

    Raises:
        InputError: The input cannot be used.
    """
    inputs = Inputs.of(problem, measurement, limits, background)
    problem, account = inputs.problem, inputs.to_dict()
    # A trial may overflow the wave. The methods test for that, and step back.
    with one_blas_thread(), np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        reporter = Reporter(Scaling.of(problem), callback)
        read = inputs.read(limits)
        del inputs  # the files need not stay in memory during the run
        plan = make_plan(problem, read, limits)
        result = (
            auto.run(Fitter(plan, reporter)) if isinstance(plan, Physics) else plan.run(reporter)
        )
    return replace(result, inputs=account, layout=find_layout(problem, read, result.fits))
