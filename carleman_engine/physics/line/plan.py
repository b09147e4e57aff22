"""Everything about a line's reconstruction that is known before any work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.experiments.line import Profile, scaled_body
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Measurement
from carleman_engine.instrument.sampled_fields import KnownFields
from carleman_engine.limits import Limits
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.costs import BASELINE_BYTES, excess
from carleman_engine.physics.line import budget
from carleman_engine.physics.line.in_time import TimeRecord
from carleman_engine.physics.line.over_frequency import PortRecord
from carleman_engine.physics.line.records import LineRecord
from carleman_engine.physics.line.terms import LineTerms
from carleman_engine.physics.line.unknowns import LineUnknowns
from carleman_engine.physics.runs import Run, each_run
from carleman_engine.problem.document import Problem
from carleman_engine.problem.instrument import exact_unless_stated
from carleman_engine.records.incident import with_recorded_incident
from carleman_engine.records.port_waves import PortWaves
from carleman_engine.records.ports import (
    is_over_frequency,
    match_response,
    with_reference,
)

# Complex arrays of frequencies × cells, and real ones of cells × cells, that are alive at once.
SPECTRAL_ARRAYS, SQUARE_ARRAYS = 24, 150
# Frequencies × readings × cells beyond which a run takes more than a few seconds.
HEAVY_WORK = 3e5


@dataclass(frozen=True)
class LinePlan:
    known: tuple[KnownFields, ...]
    """For each experiment, with what its measurement implies filled in."""
    scaling: Scaling
    records: tuple[LineRecord, ...]
    time_unit: str | None = None

    @property
    def problem(self) -> Problem:
        """For what all experiments share."""
        return self.known[0].problem

    @property
    def bandwidth(self) -> float:
        return max(record.bandwidth for record in self.records)

    @property
    def work(self) -> int:
        return sum(record.work for record in self.records)

    @property
    def grid(self) -> Grid:
        """Of the result."""
        wanted = round(budget.CELLS_PER_RADIAN * self.bandwidth / 10) * 10
        cells = min(max(wanted, budget.FEWEST_CELLS), budget.MOST_DEFAULT_CELLS)
        return Grid((1.0,), self.problem.settings.cell_counts(1) or (cells,))

    @property
    def fitted_cells(self) -> int:
        """A coarse grid's own error would pass for the model's, so it is fitted on a refinement."""
        (cells,) = self.grid.cells
        least = min(max(budget.FEWEST_CELLS, 1.5 * self.bandwidth), budget.MOST_DEFAULT_CELLS)
        return min(cells * int(np.ceil(least / cells)), budget.MOST_CELLS)

    @property
    def start_cells(self) -> int:
        """Three cells to the period of the finest detail that the band shows."""
        return min(self.fitted_cells, max(budget.FEWEST_CELLS // 2, round(self.bandwidth)))

    @property
    def settings(self) -> dict[str, Any]:
        """Those of the Carleman iteration play no part, and stay as they were given."""
        return self.problem.settings.model_dump() | {"cells": list(self.grid.cells)}

    @property
    def memory_bytes(self) -> int:
        cells, work = self.fitted_cells, self.work
        arrays = 16 * SPECTRAL_ARRAYS * work * cells + 8 * SQUARE_ARRAYS * cells**2
        # The synthesis of a record in time is a matrix of about (2 · frequencies) × frequencies.
        return BASELINE_BYTES + arrays + 48 * min(work, 2500) ** 2 + 200 * self.grid.size

    @property
    def is_heavy(self) -> bool:
        return self.work * self.fitted_cells > HEAVY_WORK

    def unknowns(self, cells: int) -> LineUnknowns:
        problem, records = self.problem, self.records
        middle = max(record.middle_frequency for record in records)
        disperses = any(record.has_transmission for record in records)
        return LineUnknowns.on_grid(
            scaled_body(problem, self.scaling),
            Profile.of(problem, self.scaling),
            cells,
            terms=LineTerms.of(problem, self.scaling, middle, disperses=disperses),
            stated_frequency=middle,
            points=np.concatenate([record.points for record in records]),
        )


def plan_line(runs: Sequence[Run], limits: Limits) -> LinePlan:
    """Raises InputError."""
    # The first Touchstone file names the reference of a body that has none.
    references = (getattr(run.measurement, "reference_impedance", None) for run in runs)
    reference = next((each for each in references if each is not None), None)
    runs = [replace(run, problem=with_reference(run.problem, reference)) for run in runs]
    problems, records = zip(*each_run(_record_of, runs), strict=True)
    known = tuple(replace(run.known, problem=own) for run, own in zip(runs, problems, strict=True))
    plan = LinePlan(known, Scaling.of(problems[0]), records, runs[0].time_unit)
    if cause := excess(plan.grid, plan.memory_bytes, limits):
        remedy = "Ask for fewer cells, use a shorter record, or allow more memory."
        raise InputError.at("/problem/settings/cells", f"{cause} {remedy}")
    return plan


def _record_of(run: Run) -> tuple[Problem, LineRecord]:
    """With the problem as the measurement fills it in."""
    problem, measurement = run.problem, run.measurement
    if isinstance(measurement, Measurement) and not is_over_frequency(problem, measurement):
        problem, measurement, incident_noise = with_recorded_incident(problem, measurement)
        experiment = replace(run, problem=problem, measurement=measurement).in_time()
        return problem, TimeRecord.of(experiment, run.number, incident_noise)
    problem, response, measured = match_response(problem, measurement)
    if response.values.shape[1] == 1:
        # From one port both only stretch or move the profile, and would fit the model's own error.
        problem = problem.model_copy(
            update={"calibration": exact_unless_stated(problem.calibration, "wave_speed", "delay")}
        )
    waves = PortWaves(problem, response.reference_impedance, measured)
    return problem, PortRecord(response, measured, waves, Scaling.of(problem), problem, run.number)
