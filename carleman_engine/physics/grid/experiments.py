"""All experiments on one body, and the datasets that they give on a level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from carleman_engine.experiments.activity import Activity
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.observation import Instrument, Observation
from carleman_engine.instrument.onset import released_at
from carleman_engine.instrument.sampled_fields import KnownFields
from carleman_engine.inversion.excess import ExcessErrors
from carleman_engine.inversion.interfaces import ErrorModel, Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.grid.body import GridBody
from carleman_engine.physics.grid.forward import GridForward
from carleman_engine.physics.grid.levels import BUDGETS, GridLevel
from carleman_engine.pipeline.runs import Run, each_run
from carleman_engine.pipeline.state import View
from carleman_engine.waves.model import Ceiling, WaveModel

# Before a pulse has arrived, the errors of a record count as if it had this share of its power.
QUIET_POWER = 0.03
# A start needs no more of the record than this share.
START_TOLERANCE = 1e-2


def suits_carleman(experiment: Experiment) -> bool:
    """Its update divides by w0, and its estimate is of Q, from the flux at fixed faces."""
    problem, model = experiment.problem, experiment.model
    is_release = not problem.starts_undisplaced and problem.unknown == "potential"
    loses_level = problem.sensor_response and problem.sensor_response.highpass
    return is_release and model.measured.is_flux and not model.free_faces and not loses_level


@dataclass(frozen=True)
class GridExperiments:
    each: Sequence[Experiment]
    activities: Sequence[Activity]
    known: Sequence[KnownFields]

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self:
        """Raises InputError."""
        experiments, activities = zip(*each_run(_prepare, runs), strict=True)
        return cls(experiments, activities, [run.known for run in runs])

    @cached_property
    def body(self) -> GridBody:
        return GridBody.of(self.each[0])

    @property
    def models(self) -> list[WaveModel]:
        return [experiment.model for experiment in self.each]

    @property
    def durations(self) -> list[float]:
        """Of the part of each record that is fitted."""
        most = BUDGETS[self.models[0].dimension].duration
        pairs = zip(self.each, self.activities, strict=True)
        return [min(one.duration, activity.strong + most) for one, activity in pairs]

    def instruments(self, level: GridLevel) -> list[Instrument]:
        plain = [
            replace(Instrument.of(experiment, number), shapes=level.shapes)
            for number, experiment in enumerate(self.each)
        ]
        return released_at(plain, level.delays)[0] if level.delays else plain

    def about(self, level: GridLevel, departure: Array) -> GridLevel:
        """The level with time steps for fields near this departure at its nodes."""
        return replace(level, ceiling=Ceiling.of(self.body.medium(level.grid, departure, {})))

    def datasets(self, view: View[GridLevel], tick: Tick) -> list[Dataset[GridForward]]:
        level, models, body = view.level, self.models, self.body
        if view.draw is not None:
            problems = (known.drawn(known.problem, view.draw) for known in self.known)
            models = list(map(body.field.scaling.scaled_model, problems))
            body = replace(body, model=models[0])
        datasets, windows = [], view.windows or self.durations
        for instrument, model, window, duration in zip(
            self.instruments(level), models, windows, self.durations, strict=True
        ):
            seen = Observation(instrument, window, level.bin_duration, level.bin_distance)
            forward = GridForward(seen, model, body, level, tick, threads=len(models) == 1)
            errors = _start_errors(seen, duration) if view.is_start else _excess_errors(seen)
            datasets.append(Dataset(forward, seen.data.ravel(), errors, seen.shares))
        return datasets


def _prepare(run: Run) -> tuple[Experiment, Activity]:
    experiment = run.in_time()
    signals = [pulse.signal for pulse in experiment.model.pulses]
    return experiment, Activity.of(experiment.model, signals, experiment.record.t)


def _start_errors(observation: Observation, duration: float) -> ErrorModel:
    size = observation.instrument.experiment.size_until(duration)
    return ModelErrors(observation.noise_variance, size, START_TOLERANCE)


def _excess_errors(observation: Observation) -> ErrorModel:
    model, data = observation.instrument.experiment.model, observation.data
    least = QUIET_POWER * float(np.mean(data**2))
    if model.measured.is_flux and not model.initial_displacement.is_zero:
        probe = Grid.even(model.sides, BUDGETS[model.dimension].levels[0])
        displacement = model.initial_displacement.on_grid(probe.axes)[model.body.mask(probe)]
        least = float(np.mean(displacement**2))
    return ExcessErrors(data, observation.noise_variance, least or 1.0)
