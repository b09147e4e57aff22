"""Everything about a line's reconstruction that is known before any work."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.line import Profile, scaled_body, scaled_drive
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.limits import Limits
from carleman_engine.measurements.incident import with_recorded_incident
from carleman_engine.measurements.noise import NoiseLevel
from carleman_engine.measurements.ports import PortWaves, is_over_frequency, match_response
from carleman_engine.measurements.record import AnyMeasurement, Measurement
from carleman_engine.methods.costs import BASELINE_BYTES, check_duration, excess
from carleman_engine.methods.line import budget
from carleman_engine.methods.line.in_time import TimeRecord
from carleman_engine.methods.line.over_frequency import PortRecord
from carleman_engine.methods.line.records import LineRecord
from carleman_engine.methods.line.unknowns import LOSSES, LineUnknowns
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.document import Problem

# Complex arrays of frequencies × cells, and real ones of cells × cells, that are alive at once.
SPECTRAL_ARRAYS, SQUARE_ARRAYS = 24, 150
# Frequencies × readings × cells beyond which a run takes more than a few seconds.
HEAVY_WORK = 3e5


@dataclass(frozen=True)
class LinePlan:
    problem: Problem
    """With what the measurement implies filled in."""
    scaling: Scaling
    record: LineRecord
    time_unit: str | None = None

    @property
    def grid(self) -> Grid:
        """Of the result."""
        wanted = round(budget.CELLS_PER_RADIAN * self.record.bandwidth / 10) * 10
        cells = min(max(wanted, budget.FEWEST_CELLS), budget.MOST_DEFAULT_CELLS)
        return Grid((1.0,), self.problem.settings.cell_counts(1) or (cells,))

    @property
    def fitted_cells(self) -> int:
        """A coarse grid's own error would pass for the model's, so it is fitted on a refinement."""
        (cells,) = self.grid.cells
        least = min(
            max(budget.FEWEST_CELLS, 1.5 * self.record.bandwidth), budget.MOST_DEFAULT_CELLS
        )
        return min(cells * int(np.ceil(least / cells)), budget.MOST_CELLS)

    @property
    def start_cells(self) -> int:
        """Three cells to the period of the finest detail that the band shows."""
        return min(self.fitted_cells, max(budget.FEWEST_CELLS // 2, round(self.record.bandwidth)))

    @property
    def settings(self) -> dict[str, Any]:
        """Those of the Carleman iteration play no part, and stay as they were given."""
        return self.problem.settings.model_dump() | {"cells": list(self.grid.cells)}

    @property
    def memory_bytes(self) -> int:
        cells, work = self.fitted_cells, self.record.work
        arrays = 16 * SPECTRAL_ARRAYS * work * cells + 8 * SQUARE_ARRAYS * cells**2
        # The synthesis of a record in time is a matrix of about (2 · frequencies) × frequencies.
        return BASELINE_BYTES + arrays + 48 * min(work, 2500) ** 2 + 200 * self.grid.size

    @property
    def is_heavy(self) -> bool:
        return self.record.work * self.fitted_cells > HEAVY_WORK

    def unknowns(self, cells: int) -> LineUnknowns:
        problem = self.problem
        losses = LOSSES[problem.unknown] if problem.damping is None else ()
        delays = self.record.delay_laws if problem.unknown in ("section", "impedance") else ()
        return LineUnknowns.on_grid(
            scaled_body(problem, self.scaling),
            Profile.of(problem, self.scaling),
            cells,
            laws=losses + delays,
            stated_frequency=self.record.middle_frequency,
            points=self.record.points,
        )

    def overflow(self) -> InputError:
        return InputError.at(
            "/problem",
            "The wave overflows at the reference. Check the units of the potential, the range and "
            "the drive.",
        )


def plan_line(problem: Problem, measurement: AnyMeasurement, limits: Limits) -> LinePlan:
    """Raises InputError."""
    scaling = Scaling.of(problem)
    if isinstance(measurement, Measurement) and not is_over_frequency(problem, measurement):
        problem, measurement, incident_noise = with_recorded_incident(problem, measurement)
        experiment = Experiment.prepare(problem, measurement)
        check_duration(experiment)
        drive = scaled_drive(problem, scaling)
        record = TimeRecord.of(experiment, drive, problem.measured or "flux", incident_noise)
        plan = LinePlan(problem, scaling, record, measurement.time_unit)
    else:
        problem, response, measured = match_response(problem, measurement)
        waves = PortWaves(problem, response.reference_impedance, measured)
        noise = (
            NoiseLevel(problem.noise.absolute, problem.noise.relative) if problem.noise else None
        )
        plan = LinePlan(problem, scaling, PortRecord(response, measured, waves, scaling, noise))
    if cause := excess(plan.grid, plan.memory_bytes, limits):
        remedy = "Ask for fewer cells, use a shorter record, or allow more memory."
        raise InputError.at("/problem/settings/cells", f"{cause} {remedy}")
    return plan
