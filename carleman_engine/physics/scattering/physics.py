"""A survey over frequency of an object in an open medium, with its fields at the nodes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from carleman_engine.diagnostics.resolution import only_interpolated
from carleman_engine.errors import InputError, Notice
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.formats.measurement import Survey
from carleman_engine.inversion.cosines import Cosines
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.objective import Dataset
from carleman_engine.numerics.grid import Grid
from carleman_engine.physics.scattering import band, comparison, levels, scope, sharpening, starts
from carleman_engine.physics.scattering.errors import ToneErrors
from carleman_engine.physics.scattering.forward import ScatteringForward
from carleman_engine.physics.scattering.levels import Fineness, ScatteringLevel
from carleman_engine.physics.scattering.medium import OpenMedium
from carleman_engine.physics.scattering.mistakes import Mistake, find_mistake, object_outside
from carleman_engine.physics.scattering.optimiser import NodalNewton, predictions
from carleman_engine.physics.scattering.tones import Tone, tones_of
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.physics import Physics, Stage
from carleman_engine.pipeline.runs import Run, each_run, numbered
from carleman_engine.pipeline.state import (
    Answer,
    Assessment,
    RecordFit,
    Solution,
    State,
    View,
    done,
)
from carleman_engine.records.survey import match_survey, survey_traces
from carleman_engine.records.traces import FluxTraces
from carleman_engine.result import CheckReport
from carleman_engine.unknowns.nodal import NodalField, NodalStack


class ScatteringPhysics(Physics[ScatteringLevel]):
    """Its one listed level is where the search begins. The contrast that it finds sets the rest."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs, self._scaling = runs, Scaling.of(runs[0].problem)
        self.medium, sides = OpenMedium.of(self.problem), self._scaling.sides
        self._surveys, self._tones, self._notices = zip(*each_run(self._prepare, runs), strict=True)
        self.tones: list[Tone] = [tone for tones in self._tones for tone in tones]
        self._errors = [ToneErrors(tone) for tone in self.tones]
        every, cells = tuple(range(len(self.tones))), self.problem.settings.cell_counts(len(sides))
        self._wanted = cells and Grid(sides, cells)
        grid = levels.grid_for(sides, self.wavenumber_of(every), levels.FOR_A_START)
        self.levels = [ScatteringLevel(0, grid, every)]

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self | None:
        return cls(runs) if all(isinstance(run.measurement, Survey) for run in runs) else None

    def with_cells(self, cells: list[int]) -> Self:
        first = replace(self.runs[0], problem=self.problem.with_settings(cells=cells))
        return type(self)([first, *self.runs[1:]])

    def unknowns(self, level: ScatteringLevel) -> NodalStack:
        modes = self._modes(level, level.tones)
        return NodalStack(tuple(NodalField(each, level.grid, modes) for each in self.medium.maps))

    def datasets(self, view: View[ScatteringLevel], tick: Tick) -> list[Dataset[ScatteringForward]]:
        level, datasets = view.level, []
        for number in level.tones:
            errors, modes = self._errors[number], self._modes(level, [number])
            forward = ScatteringForward(errors, self.medium, level.grid, modes)
            values = errors.tone.data[errors.tone.measured].view(float)
            shares = np.full(len(values), 1 / (values @ values or 1.0))
            datasets.append(Dataset(forward, values, errors, shares))
        return datasets

    @property
    def starts(self) -> Sequence[Stage]:
        return [partial(starts.from_nothing, self), partial(starts.from_outline, self)]

    def optimiser(self, level: ScatteringLevel) -> NodalNewton:
        middle = float(np.median([tone.omega for tone in self.tones]))
        heights = np.array([each.sizes(middle).step for each in self.medium.maps])
        return NodalNewton(level.grid, self._modes(level, level.tones), heights)

    @property
    def prior_searches(self) -> Sequence[Stage]:
        return [partial(sharpening.find_edges, self), partial(band.find_spread, self)]

    def wavenumber_of(self, tones: Sequence[int]) -> float:
        """The largest of these tones, around the object."""
        return max(abs(self.tones[tone].k) for tone in tones)

    def moved(
        self, level: ScatteringLevel, start: Start[Any], tones: tuple[int, ...], fineness: Fineness
    ) -> tuple[ScatteringLevel, Start[Any]]:
        """A level for these tones that carries the waves of this start, and the start on it."""
        unknowns, k = self.unknowns(level), self.wavenumber_of(tones)
        omega = max(self.tones[tone].omega for tone in tones)
        contrast = self.medium.contrast(omega, level.grid, unknowns.departures(start.model))
        index = levels.index_of(contrast + self.medium.wavenumber(omega) ** 2, k)
        other = ScatteringLevel(0, self._grid_for(index * k, fineness), tones, index, level.reach)
        return other, self.unknowns(other).carried(unknowns, start)

    @cached_property
    def mistakes(self) -> list[Mistake | None]:
        """Of each survey, as far as they show before any fit."""
        return [find_mistake(tones) for tones in self._tones]

    def assess(
        self, fitter: Fitter[ScatteringLevel], solution: Solution[ScatteringLevel], answer: Answer
    ) -> Assessment:
        objective, estimate, records = fitter.objective(solution.level), solution.estimate, []
        found, shown = (predictions(objective, fit) for fit in (estimate.fit, answer.fit))
        variances = estimate.posterior.variance.reshape(-1, *solution.level.grid.shape)
        is_at_rim = any(map(comparison.reaches_rim, answer.departures, variances))
        is_ambiguous = starts.is_ambiguous(self, solution)
        for run, survey, mistake in zip(self.runs, self._surveys, self.mistakes, strict=True):
            own = [k for k, (errors, _) in enumerate(found) if errors.tone.run == run.number]
            remainder = comparison.remainder_of([found[k] for k in own])
            if remainder.share and not mistake:
                residuals = comparison.residuals_of([found[k] for k in own])
                mistake = object_outside(residuals, self._scaling)
            if is_at_rim and not mistake:
                mistake = comparison.REACHES_THE_RIM
            if comparison.is_poor(remainder):
                remainder = remainder._replace(cause=(mistake or comparison.TOO_STRONG).cause)
            elif mistake := mistake or (comparison.AMBIGUOUS if is_ambiguous else None):
                remainder = remainder._replace(share=0.0)
            traces = survey_traces(
                survey, comparison.fitted_record(survey, [shown[k] for k in own])
            )
            misfit = math.hypot(*(answer.fit.predictions[k].misfit for k in own)) / len(own) ** 0.5
            suspicions = (comparison.as_notice(mistake),) if mistake else ()
            records.append(RecordFit(traces, misfit, remainder, suspicions=suspicions))
        return Assessment(records)

    def details(self, state: State) -> dict[str, Any]:
        solution, answer, rows = done(state.solution), done(state.answer), []
        for errors, wave in zip(self._errors, solution.estimate.fit.predictions, strict=True):
            tone, predicted = errors.tone, errors.as_matrix(wave.values)
            strengths = tone.strengths * errors.factors(predicted, errors.weighting(predicted))
            strength = complex(strengths[tone.measured.any(axis=1)].mean())
            rows.append(
                {
                    "frequency": float(self._surveys[tone.run].frequency[tone.row]),
                    "misfit": wave.misfit,
                    "model_error": errors.share_left(predicted),
                    "strength": [strength.real * self._unit, strength.imag * self._unit],
                }
            )
        shares = [record.remainder.share for record in done(state.assessment).records]
        return {
            "model_error": float(np.sqrt(np.mean(np.square(shares)))),
            "frequencies": rows,
            "priors": {
                m.name: c.description for m, c in zip(self.medium.maps, answer.choices, strict=True)
            },
        }

    def level_warning(self, solution: Solution[ScatteringLevel]) -> Notice | None:
        level = solution.level
        k = self.wavenumber_of(level.tones)
        return levels.too_large(level, k, self._modes(level, level.tones))

    @property
    def grid(self) -> Grid:
        return self._wanted or self._expected.grid

    def result_grid(self, level: ScatteringLevel) -> Grid:
        """A smooth field is fitted on few cells, and shown on as many as one with edges."""
        k = level.index * self.wavenumber_of(level.tones)
        return self._wanted or max(
            level.grid, self._grid_for(k, levels.FOR_EDGES), key=lambda g: g.size
        )

    def check(self) -> CheckReport:
        report = super().check()
        found = [[comparison.as_notice(each)] if each else [] for each in self.mistakes]
        return replace(report, warnings=report.warnings + numbered(found))

    def traces(self) -> list[FluxTraces]:
        return [survey_traces(survey) for survey in self._surveys]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        coarse = only_interpolated(self._wanted, self._expected.grid) if self._wanted else ()
        return numbered(self._notices) + coarse

    @property
    def samples(self) -> int:
        # Values are complex, and so are their copies.
        return sum(survey.value.size for survey in self._surveys)

    @property
    def working_bytes(self) -> int:
        level = self._expected
        wavenumbers = [self.wavenumber_of([tone]) for tone in level.tones]
        modes = [self._modes(level, [tone]).count for tone in level.tones]
        return scope.working_bytes(
            self.tones, wavenumbers, modes, level.grid, len(self.medium.maps)
        )

    @cached_property
    def _expected(self) -> ScatteringLevel:
        """The last level of a usual object."""
        tones, index = self.levels[0].tones, levels.USUAL_INDEX
        grid = self._grid_for(index * self.wavenumber_of(tones), levels.FOR_EDGES)
        return ScatteringLevel(0, grid, tones, index)

    @property
    def _unit(self) -> float:
        """A strength times this is the factor of δ(x − source) in f, in the user's units."""
        return self._scaling.length**self.problem.dimension / self._scaling.time**2

    def _grid_for(self, wavenumber: float, fineness: Fineness) -> Grid:
        asked = max(self._wanted.cells) if self._wanted and fineness is levels.FOR_EDGES else 0
        return levels.grid_for(self._scaling.sides, wavenumber, fineness, asked)

    def _modes(self, level: ScatteringLevel, tones: Sequence[int]) -> Cosines:
        return levels.modes_for(level, self.wavenumber_of(tones), len(self.medium.maps))

    def _prepare(self, run: Run) -> tuple[Survey, list[Tone], tuple[Notice, ...]]:
        assert isinstance(run.measurement, Survey)
        survey, noise = match_survey(run.problem, run.measurement), run.problem.noise
        usable, skipped = scope.usable_frequencies(survey, self._scaling, self.medium)
        if not (tones := tones_of(survey, usable, run.number, self._scaling, self.medium, noise)):
            raise InputError.at(
                "/measurement/value",
                "No wave from a source reaches a sensor at another place in this survey. Check "
                "that it is not all zeros, and the units of the points, damping and potential.",
            )
        return survey, tones, (*survey.warnings, *skipped, *(noise.warnings if noise else ()))
