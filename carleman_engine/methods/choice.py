"""Which method serves a problem, and a clear refusal where none does."""

from collections.abc import Sequence
from typing import Protocol

from carleman_engine.errors import Fault, InputError
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scope import beyond_the_paper, require_built
from carleman_engine.limits import Limits
from carleman_engine.measurements.ports import is_over_frequency
from carleman_engine.measurements.record import FrequencyResponse, Measurements
from carleman_engine.methods.box.job import BoxJob
from carleman_engine.problem.document import Problem
from carleman_engine.result import CheckReport, Result


class Job(Protocol):
    def check(self) -> CheckReport: ...

    def run(self, reporter: Reporter) -> Result: ...


def choose_job(problem: Problem, measurement: Measurements, limits: Limits) -> Job:
    """Raises InputError."""
    if isinstance(measurement, Sequence) or problem.experiments:
        raise InputError.at("/problem/experiments", "Several experiments are not built.")
    departures = list(beyond_the_paper(problem))
    if is_over_frequency(problem, measurement):
        departures.insert(0, ("/measurement", "a response over frequency"))
    is_paper = problem.settings.method != "auto"
    if is_paper and departures:
        raise InputError(
            *(
                Fault(pointer, f"The paper's methods do not cover {what}. Use method=auto.")
                for pointer, what in departures
            )
        )
    require_built(problem, departures)
    # With no displacement, the Carleman iteration has nothing to divide by.
    is_at_rest = problem.dimension == 1 and not is_paper and problem.starts_undisplaced
    if not (departures or is_at_rest or isinstance(measurement, FrequencyResponse)):
        return BoxJob.of(problem, measurement, limits)

    # Imported here, as a release in a box would wait for them in vain.
    from carleman_engine.methods.line.job import LineJob
    from carleman_engine.methods.line.plan import plan_line

    return LineJob(plan_line(problem, measurement, limits))
