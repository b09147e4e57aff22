"""The general 1D equation, solved exactly at each frequency, with the unknown as a profile."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.linalg import block_diag

from carleman_engine.diagnostics.resolution import only_interpolated
from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import Notice
from carleman_engine.experiments.line import ends_of, scaled_body
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Measurement
from carleman_engine.instrument.effect import Finding
from carleman_engine.inversion.estimate import Optimiser
from carleman_engine.inversion.forward import Forward
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset
from carleman_engine.inversion.terms.term import Calibration
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.line import levels, search
from carleman_engine.physics.line.body import LineBody
from carleman_engine.physics.line.features import profile_features
from carleman_engine.physics.line.in_time import TimeRecord
from carleman_engine.physics.line.levels import LineLevel
from carleman_engine.physics.line.over_frequency import PortRecord
from carleman_engine.physics.line.records import LineRecord
from carleman_engine.physics.line.terms import LineTerms
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.physics import Physics, Stage
from carleman_engine.pipeline.runs import Run, each_run, numbered
from carleman_engine.pipeline.state import Answer, Assessment, Solution, State, View, done
from carleman_engine.problem.instrument import exact_unless_stated
from carleman_engine.records.incident import with_recorded_incident
from carleman_engine.records.port_waves import PortWaves
from carleman_engine.records.ports import is_over_frequency, match_response, with_reference
from carleman_engine.records.reflectometry import plain_trace
from carleman_engine.records.traces import FluxTraces
from carleman_engine.results.features import with_slip
from carleman_engine.unknowns.maps import field_map
from carleman_engine.unknowns.profile import Profile
from carleman_engine.unknowns.stack import Stack
from carleman_engine.waves.line.model import ENDS

# A model that misses this share of the record, where it fits best, describes another body. The
# best fits of real objects leave a few percent. Most of a release's record is known beforehand,
# and all that the unknown adds may be no more than the second share.
USABLE, USABLE_RELEASE = 0.15, 0.01
# Complex arrays of frequencies × cells, and real ones of cells × cells, that are alive at once.
SPECTRAL_ARRAYS, SQUARE_ARRAYS = 24, 150
# The synthesis of a record in time has this many bytes for each pair of its frequencies, of which
# it has at most the second number.
SYNTHESIS_BYTES, MOST_FREQUENCIES = 48, 2500
# Frequencies × readings × cells beyond which a run takes more than a few seconds.
SLOW_WORK = 3e5


class LinePhysics(Physics[LineLevel]):
    def __init__(self, runs: Sequence[Run], records: Sequence[LineRecord]) -> None:
        self.runs, self._records, problem = runs, records, runs[0].problem
        self._scaling, self._map = Scaling.of(problem), field_map(problem, problem.unknown)
        self._bandwidth = max(record.bandwidth for record in records)
        self._work = sum(record.work for record in records)
        self._middle = max(record.middle_frequency for record in records)
        disperses = any(record.has_transmission for record in records)
        self._terms = LineTerms.of(problem, self._scaling, self._middle, disperses=disperses)
        self._grid = levels.result_grid(self._bandwidth, problem.settings.cell_counts(1))
        self._start_level, fitted = levels.start_and_fitted(self._bandwidth, self._grid)
        self.levels = [fitted]

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self | None:
        if runs[0].problem.dimension > 1:
            return None
        # The first Touchstone file names the reference of a body that has none.
        references = (getattr(run.measurement, "reference_impedance", None) for run in runs)
        reference = next((each for each in references if each is not None), None)
        runs = [replace(run, problem=with_reference(run.problem, reference)) for run in runs]
        return cls(*zip(*each_run(_with_record, runs), strict=True))

    def with_cells(self, cells: list[int]) -> Self:
        first = replace(self.runs[0], problem=self.problem.with_settings(cells=cells))
        return type(self)([first, *self.runs[1:]], self._records)

    def unknowns(self, level: LineLevel) -> Stack:
        return Stack((self._profile(level),))

    def datasets(self, view: View[LineLevel], tick: Tick) -> list[Dataset[Forward]]:
        body, records = self._body_and_records(view)
        tolerance = levels.START_TOLERANCE if view.is_start else levels.TOLERANCE
        pairs = zip(records, view.windows or [each.windows()[-1] for each in records], strict=True)
        return [one for record, end in pairs for one in record.datasets(body, end, tolerance, tick)]

    @property
    def starts(self) -> Sequence[Stage]:
        stages = search.on_time, search.late
        return [partial(stage, self._records, self._start_level, self._bodies) for stage in stages]

    def optimiser(self, level: LineLevel) -> Optimiser:
        return search.OPTIMISER

    @property
    def prior_searches(self) -> Sequence[Stage]:
        return [search.find_steps]

    def assess(
        self, fitter: Fitter[LineLevel], solution: Solution[LineLevel], answer: Answer
    ) -> Assessment:
        level, estimate, objective = (
            solution.level,
            solution.estimate,
            fitter.objective(solution.level),
        )
        body, records = self._body_and_records(View(level))
        left, fits, lasting, by_row = estimate.left_of(estimate.fit), [], [], []
        shares = iter(objective.unexplained_shares(estimate.fit, left))
        for run, record in zip(self.runs, records, strict=True):
            share = np.sqrt(np.mean([next(shares) ** 2 for _ in range(record.drives)]))
            usable = USABLE if run.problem.starts_undisplaced else USABLE_RELEASE
            remainder = Remainder(float(share), usable)
            fits.append(record.fit(body, answer.departures[0], answer.calibration, remainder))
        parts = zip(
            objective.datasets, estimate.fit.predictions, objective.split(left), strict=True
        )
        for dataset, wave, residual in parts:
            assert isinstance(dataset.errors, ModelErrors)
            length = dataset.errors.envelope(wave.error, residual)[1]
            share = dataset.errors.unexplained_share(wave.error, residual)
            lasting.append(share**2 * (1 - 1 / length))
            by_row.append(dataset.errors.lasting_shares(wave.error, residual))

        draws, at = max(run.known.draws for run in self.runs), (estimate.model, estimate.fit.values)
        drawn = (fitter.objective_of(View(level, draw=k)).fit(*at) for k in range(draws))
        errors = [(fit.residual - estimate.fit.residual) / draws**0.5 for fit in drawn]
        if persistent := np.sqrt(np.mean(lasting)):
            # The residual shows only the error that no profile can mimic. An instrument that errs
            # so much is taken to err as much in the ways that a profile does mimic.
            waves = iter(estimate.fit.predictions)
            kinds = block_diag(*(each.calibration_errors(waves) for each in records))
            if all(isinstance(each, PortRecord) for each in records):
                # Connectors and radiation spoil the top of a sweep, but its bottom sets the levels.
                persistent = np.minimum(np.concatenate(by_row), persistent)
            errors += [*kinds * persistent]
        return Assessment(fits, errors)

    def body_findings(self, calibration: Calibration) -> Iterable[Finding]:
        return self._terms.body.findings(calibration)

    def details(self, state: State) -> dict[str, Any]:
        shares = [record.remainder.share for record in done(state.assessment).records]
        return {
            "model_error": float(np.sqrt(np.mean(np.square(shares)))),
            "highest_frequency": self._bandwidth / (2 * np.pi * self._scaling.time),
            "noise": self._records[0].noise,
            "loss": self._terms.loss(done(state.answer).calibration, self._middle, self._scaling),
        }

    def findings(self, state: State) -> dict[str, Any]:
        if self._map.direction.potential:
            return {}
        solution, (departure,), (band,) = (
            done(state.solution),
            done(state.answer).departures,
            done(state.bands),
        )
        features = profile_features(
            self._profile(solution.level), solution.estimate, departure, band
        )
        first, slip = self._records[0], state.handover.slip if state.handover else 0.0
        return {
            "features": tuple(with_slip(features, slip, self._scaling.domain[0][0])),
            "plain_trace": plain_trace(self.problem, first.plain_reflection, self._bandwidth),
        }

    def result_grid(self, level: LineLevel) -> Grid:
        return self._grid

    def traces(self) -> list[FluxTraces]:
        return [record.traces() for record in self._records]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        pairs = zip(self._records, self.runs, strict=True)
        notices = numbered([record.warnings + run.known.warnings for record, run in pairs])
        return notices + only_interpolated(self._grid, self.levels[-1].grid)

    @property
    def samples(self) -> int:
        return sum(record.samples for record in self._records)

    @property
    def working_bytes(self) -> int:
        (cells,), synthesis = self.levels[-1].grid.cells, min(self._work, MOST_FREQUENCIES) ** 2
        arrays = 16 * SPECTRAL_ARRAYS * self._work * cells + 8 * SQUARE_ARRAYS * cells**2
        return arrays + SYNTHESIS_BYTES * synthesis

    @property
    def is_slow(self) -> bool:
        return self._work * self.levels[-1].grid.cells[0] > SLOW_WORK

    def _profile(self, level: LineLevel) -> Profile:
        # A potential does not reflect at a joint, so a port says nothing of its value there.
        is_anchored = ends_of(self.problem)[0] == ENDS["port"] and not self._map.direction.potential
        return Profile(self._map, level.grid, level.borders, self._middle, is_anchored)

    def _bodies(self, level: LineLevel) -> LineBody:
        return self._body_and_records(View(level))[0]

    def _body_and_records(self, view: View[LineLevel]) -> tuple[LineBody, Sequence[LineRecord]]:
        problems, records = [run.problem for run in self.runs], self._records
        if view.draw is not None:
            problems = [run.known.drawn(run.problem, view.draw) for run in self.runs]
            records = [each.with_problem(one) for each, one in zip(records, problems, strict=True)]
        if delays := view.level.delays:
            records = [each.allowing(delay)[0] for each, delay in zip(records, delays, strict=True)]
        points = np.concatenate([record.points for record in records])
        reference = scaled_body(problems[0], self._scaling)
        return LineBody(reference, self._profile(view.level), self._terms, points), records


def _with_record(run: Run) -> tuple[Run, LineRecord]:
    """The run has its problem as the measurement fills it in."""
    problem, measurement = run.problem, run.measurement
    if isinstance(measurement, Measurement) and not is_over_frequency(problem, measurement):
        problem, measurement, incident_noise = with_recorded_incident(problem, measurement)
        run = replace(run, problem=problem, measurement=measurement)
        return run, TimeRecord.of(run.in_time(), run.number, incident_noise)
    problem, response, measured = match_response(problem, measurement)
    if response.values.shape[1] == 1:
        # From one port both only stretch or move the profile, and would fit the model's own error.
        calibration = exact_unless_stated(problem.calibration, "wave_speed", "delay")
        problem = problem.model_copy(update={"calibration": calibration})
    waves = PortWaves(problem, response.reference_impedance, measured)
    record = PortRecord(response, measured, waves, Scaling.of(problem), problem, run.number)
    return replace(run, problem=problem), record
