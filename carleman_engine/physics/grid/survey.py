"""All experiments on one body, and the objective that they give on a level."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from carleman_engine.experiments.activity import Activity
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.observation import Instrument, Observation
from carleman_engine.inversion.excess import ExcessErrors
from carleman_engine.inversion.interfaces import ErrorModel, Tick
from carleman_engine.inversion.objective import Dataset, Objective
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.grid.forward import BoxForward
from carleman_engine.physics.grid.levels import BUDGETS, Level
from carleman_engine.physics.grid.unknown import BoxUnknown
from carleman_engine.runtime.threads import in_threads
from carleman_engine.waves.model import WaveModel

# Before a pulse has arrived, the errors of a record count as if it had this share of its power.
QUIET_POWER = 0.03


def excess_errors(observation: Observation) -> ErrorModel:
    experiment, data = observation.instrument.experiment, observation.data
    model, least = experiment.model, QUIET_POWER * float(np.mean(data**2))
    if model.measured.is_flux and not model.initial_displacement.is_zero:
        probe = Grid.even(model.sides, BUDGETS[model.dimension].levels[0])
        least = float(
            np.mean(model.initial_displacement.on_grid(probe.axes)[model.body.mask(probe)] ** 2)
        )
    return ExcessErrors(data, observation.noise_variance, least or 1.0)


@dataclass(frozen=True)
class Survey:
    instruments: tuple[Instrument, ...]
    models: tuple[WaveModel, ...]
    activities: tuple[Activity, ...]
    unknown: BoxUnknown
    tick: Tick = lambda: None

    @classmethod
    def of(cls, experiments: Sequence[Experiment], activities: Sequence[Activity]) -> Self:
        instruments = tuple(map(Instrument.of, experiments, range(len(experiments))))
        models = tuple(experiment.model for experiment in experiments)
        return cls(instruments, models, tuple(activities), BoxUnknown.of(experiments[0]))

    @property
    def experiments(self) -> list[Experiment]:
        return [instrument.experiment for instrument in self.instruments]

    @property
    def durations(self) -> list[float]:
        """Of the part of each record that is fitted."""
        most = BUDGETS[self.models[0].dimension].duration
        pairs = zip(self.experiments, self.activities, strict=True)
        return [min(own.duration, activity.strong + most) for own, activity in pairs]

    def with_models(self, models: Sequence[WaveModel]) -> Self:
        """For other known fields."""
        return replace(self, models=tuple(models), unknown=replace(self.unknown, model=models[0]))

    def objective(
        self,
        level: Level,
        first: Array,
        windows: Sequence[float] | None = None,
        errors_of: Callable[[Observation], ErrorModel] = excess_errors,
    ) -> Objective[BoxForward]:
        """`first` is the departure at the level's nodes from which a search starts."""
        datasets, is_alone = [], len(self.models) == 1
        for instrument, model, window in zip(
            self.instruments, self.models, windows or self.durations, strict=True
        ):
            seen = Observation(instrument, window, level.bin_duration, level.bin_distance)
            forward = BoxForward(
                seen, model, self.unknown, level, first, self.tick, threads=is_alone
            )
            datasets.append(Dataset(forward, seen.data.ravel(), errors_of(seen), seen.shares))
        return Objective(datasets, self.each)

    def each(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        """The experiments share the cores."""
        for value in in_threads(function, items):
            self.tick()
            yield value
