"""Which method serves a problem, and a clear refusal where none does."""

from typing import Protocol

from carleman_engine.errors import Fault, InputError
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scope import Departure, beyond_the_paper, require_built
from carleman_engine.formats.measurement import Measurements
from carleman_engine.limits import Limits
from carleman_engine.physics.grid.job import BoxJob
from carleman_engine.physics.runs import Run, each_run, pair_up
from carleman_engine.pipeline.paper import PaperJob
from carleman_engine.problem.document import Problem
from carleman_engine.records.ports import is_over_frequency
from carleman_engine.result import CheckReport, Result

# In 1D, any other key beyond the paper's calls for the solver of lines.
WITH_A_CARLEMAN_START = {"potential", "damping", "range", "sensor_response", "calibration"}


class Job(Protocol):
    def check(self) -> CheckReport: ...

    def run(self, reporter: Reporter) -> Result: ...


def choose_job(problem: Problem, measurements: Measurements, limits: Limits) -> Job:
    """Raises InputError."""
    runs = pair_up(problem, measurements)
    is_paper = problem.settings.method != "auto"
    if is_paper and len(runs) > 1:
        raise _not_the_papers([("/problem/experiments", "several experiments")])
    if not any(each_run(_needs_line, runs)):
        return PaperJob.of(runs[0], limits) if is_paper else BoxJob.of(runs, limits)

    # Imported here, as a release in a box would wait for them in vain.
    from carleman_engine.physics.line.job import LineJob
    from carleman_engine.physics.line.plan import plan_line

    return LineJob(plan_line(runs, limits))


def _needs_line(run: Run) -> bool:
    """Raises InputError if no method serves."""
    problem = run.problem
    departures = list(beyond_the_paper(problem))
    if is_over_frequency(problem, run.measurement):
        departures.insert(0, ("/measurement", "a response over frequency"))
    if problem.settings.method != "auto":
        # The iteration follows a speed that varies, unless a held impedance changes the equation.
        followed = "/problem/wave_speed" if problem.impedance is None else None
        if refused := [each for each in departures if each[0] != followed]:
            raise _not_the_papers(refused)
        return False
    require_built(problem, departures)
    if problem.dimension > 1:
        return False
    # With no displacement, the Carleman iteration has nothing to divide by.
    loses_level = bool(problem.sensor_response and problem.sensor_response.highpass)
    keys = {pointer.rpartition("/")[2] for pointer, _ in departures}
    return problem.starts_undisplaced or loses_level or not keys <= WITH_A_CARLEMAN_START


def _not_the_papers(departures: list[Departure]) -> InputError:
    return InputError(
        *(
            Fault(pointer, f"The paper's methods do not cover {what}. Use method=auto.")
            for pointer, what in departures
        )
    )
