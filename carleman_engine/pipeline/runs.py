"""Pair each experiment of a problem with its measurement."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from carleman_engine.errors import InputError, Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.formats.measurement import AnyMeasurement, Measurement, Measurements, Survey
from carleman_engine.instrument.sampled_fields import KnownFields
from carleman_engine.problem.document import Problem
from carleman_engine.problem.experiments import in_experiment
from carleman_engine.records.ports import is_over_frequency
from carleman_engine.records.survey import refuse_survey_keys, survey_faults

Value = TypeVar("Value")

# In crossings of the box, the longest by its number of axes. Beyond them a unit is likely wrong.
SHORTEST_RECORD, LONGEST_RECORD = 1e-3, {1: 10_000, 2: 500, 3: 100}


@dataclass(frozen=True)
class Run:
    """One experiment, before any check of its measurement."""

    problem: Problem
    measurement: AnyMeasurement
    known: KnownFields
    number: int
    entry: dict[str, Any] | None
    """Its own keys, if the problem lists experiments."""

    @property
    def time_unit(self) -> str | None:
        return self.measurement.time_unit if isinstance(self.measurement, Measurement) else None

    def in_time(self) -> Experiment:
        """For a measurement in time. Raises InputError."""
        assert isinstance(self.measurement, Measurement)
        experiment = Experiment.prepare(self.problem, self.measurement)
        longest, crossings = LONGEST_RECORD[self.problem.dimension], experiment.duration
        if not SHORTEST_RECORD <= crossings <= longest:
            cut = f" If they do, cut the record at t = {10 * experiment.scaling.time:.3g}."
            raise InputError.at(
                "/measurement/t",
                f"In this record the wave crosses the domain {crossings:.3g} times, where one to "
                "three are needed. Check that wave_speed, domain and the time column share their "
                f"units (`time_scale` converts the column).{cut if crossings > longest else ''}",
            )
        return experiment


def takes_long(experiments: Sequence[Experiment]) -> bool:
    """Whether steps in time through these records take more than a few seconds, even in 1D."""
    crossings = sum(experiment.duration for experiment in experiments)
    return crossings > 100 or (experiments[0].settings.max_iterations or 0) > 200


def pair_up(problem: Problem, given: Measurements) -> list[Run]:
    measurements = list(given) if isinstance(given, Sequence) else [given]
    problems = problem.each_experiment()
    if len(measurements) != len(problems):
        listed = f"lists {len(problems)}" if problem.experiments else "describes 1"
        found = (
            "is 1 measurement"
            if len(measurements) == 1
            else f"are {len(measurements)} measurements"
        )
        raise InputError.at(
            "/problem/experiments",
            f"The problem {listed} experiment{'s' * (len(problems) > 1)}, but there {found}. "
            "Give one file for each entry of `experiments`, in the same order. For a repeat of "
            "the same experiment, the entry is {}.",
        )
    runs = []
    for number, (single, measurement) in enumerate(zip(problems, measurements, strict=True)):
        known = KnownFields.of(single)
        entry = problem.experiments[number] if problem.experiments else None
        runs.append(Run(known.problem, measurement, known, number, entry))
    each_run(_require_keys_of_its_kind, runs)
    return runs


def _require_keys_of_its_kind(run: Run) -> None:
    if not isinstance(run.measurement, Survey):
        refuse_survey_keys(run.problem)
        if run.problem.frequency_scale != 1 and not is_over_frequency(run.problem, run.measurement):
            raise InputError.at(
                "/problem/frequency_scale", "This record is in time. Give `time_scale` instead."
            )
    elif faults := list(survey_faults(run.problem)):
        raise InputError(*faults)


def each_run(function: Callable[[Run], Value], runs: Sequence[Run]) -> list[Value]:
    """Faults point at the experiment that they belong to."""
    values = []
    for run in runs:
        try:
            values.append(function(run))
        except InputError as error:
            if run.entry is None:
                raise
            raise in_experiment(error, run.entry, run.number) from None
    return values


def numbered(notices: Sequence[Iterable[Notice]]) -> tuple[Notice, ...]:
    """The warnings of each experiment. One that all share is given once."""
    each = [list(listed) for listed in notices]
    return tuple(
        dict.fromkeys(
            notice
            if all(notice in other for other in each)
            else replace(notice, message=f"Experiment {number}: {notice.message}")
            for number, listed in enumerate(each, 1)
            for notice in listed
        )
    )
