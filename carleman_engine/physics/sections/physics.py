"""A line by its changes, with its far end, its losses and its drive found along with them.

It alone takes an unknown end or drive, and lines too long for a grid. For any other plain line it
is the cheap first try: if a few steps do not explain that record, it hands the run over.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, starmap
from typing import Any, Self

import numpy as np

from carleman_engine.diagnostics.verdict import Remainder
from carleman_engine.errors import InputError, Notice
from carleman_engine.instrument.effect import CLEARLY, Effect, Finding
from carleman_engine.inversion.estimate import Optimiser
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.inversion.model_error import ModelErrors
from carleman_engine.inversion.objective import Dataset, Fit, Objective
from carleman_engine.inversion.terms.term import Calibration, Term, Values
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.numerics.norms import relative_misfit
from carleman_engine.physics.sections import scope
from carleman_engine.physics.sections.descent import Fitted
from carleman_engine.physics.sections.features import find_features
from carleman_engine.physics.sections.forward import SectionsForward
from carleman_engine.physics.sections.hypothesis import USUAL_HEIGHT, Hypothesis, Number
from carleman_engine.physics.sections.losses import LineLosses
from carleman_engine.physics.sections.model import Evaluation, LineModel
from carleman_engine.physics.sections.reading import TOLERANCE, Reading
from carleman_engine.physics.sections.rivals import (
    TRAVEL_TIME,
    Ruling,
)
from carleman_engine.physics.sections.ruling import (
    MOST_CHANGES,
    MOST_GRADUAL,
    gradual_height,
    is_too_rich,
    rule,
)
from carleman_engine.physics.sections.search import Search
from carleman_engine.physics.sections.trace import FIRST_SPLINE
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.physics import Physics, Stage
from carleman_engine.pipeline.runs import Run
from carleman_engine.pipeline.search import attempt
from carleman_engine.pipeline.state import (
    Answer,
    Assessment,
    Handover,
    Level,
    RecordFit,
    Solution,
    State,
    View,
    done,
)
from carleman_engine.records.reflectometry import plain_trace
from carleman_engine.records.traces import FluxTraces
from carleman_engine.results.features import Feature
from carleman_engine.unknowns.changes import END, JOINT, REFLECTION
from carleman_engine.unknowns.maps import field_map
from carleman_engine.unknowns.sections import Sections
from carleman_engine.unknowns.stack import Stack

# Radians in a crossing: 64 wavelengths. A grid for more would cost the cube of its cells.
LONG = 400.0
# Of the result: four cells to the finest detail that the band shows, within these counts.
CELLS_PER_RADIAN, FEWEST_CELLS, MOST_CELLS = 2.5, 400, 20_000
# The drifts share the line evenly. Together they may change it by about this: a cable is made to
# 2%, and a pile is cast to the shape of its hole.
DRIFTS, USUAL_DRIFT = 8, {"impedance": 0.02, "section": 0.1}
# A few sections that leave less than this share of a record have the right length and far end.
DECISIVE = 0.05
# As for a profile: the best fits of real objects leave a few percent.
USABLE = 0.15
# Complex arrays of frequencies × series × edges that are alive at once, and edges in a scan.
ARRAYS, EDGES = 12, 2 * MOST_CHANGES + 40
# Frequencies × radians beyond which the scans take more than a few seconds.
SLOW_WORK = 5e6


@dataclass(frozen=True)
class SectionsLevel(Level):
    line: Hypothesis
    noise: Array
    """The variance of the data: rows × channels."""
    fills_domain: bool = False
    notices: tuple[Notice, ...] = ()


class SectionsPhysics(Physics[SectionsLevel]):
    def __init__(self, run: Run, reading: Reading, *, is_demanded: bool) -> None:
        self.runs, self._reading, problem = [run], reading, run.problem
        self.may_hand_over = not is_demanded and reading.bandwidth <= LONG
        self._is_demanded, self._map = is_demanded, field_map(problem, problem.unknown)
        self._losses = LineLosses.of(problem, reading)
        self._model = LineModel(reading, self._losses.laws, self._map.direction.section)
        wanted = int(
            np.clip(round(CELLS_PER_RADIAN * reading.bandwidth, -2), FEWEST_CELLS, MOST_CELLS)
        )
        grid = Grid((1.0,), problem.settings.cell_counts(1) or (wanted,))
        self.levels = [SectionsLevel(0, grid, self._bare_line(), 0 * reading.data)]

    @classmethod
    def of(cls, runs: Sequence[Run]) -> Self | None:
        demand, faults = (
            next(filter(None, map(scope.demand, runs)), None),
            list(scope.obstacles(runs)),
        )
        if demand and faults:
            raise InputError(
                *(replace(each, detail=f"{demand} needs {each.detail}.") for each in faults)
            )
        run, reading = (runs[0], None) if faults else scope.with_reading(runs[0])
        if demand and not reading:
            raise InputError.at("/measurement/sensors", f"{demand} needs one sensor, at x_low.")
        return cls(run, reading, is_demanded=bool(demand)) if reading else None

    def with_cells(self, cells: list[int]) -> Self:
        run = replace(self.runs[0], problem=self.problem.with_settings(cells=cells))
        return type(self)(run, self._reading, is_demanded=self._is_demanded)

    def unknowns(self, level: SectionsLevel) -> Stack:
        line, field = level.line, self._map
        end = line.values[END] if line.has_end and not level.fills_domain else math.inf

        def inside(grid: Grid) -> Mask:
            return np.asarray(grid.axes[0] <= end)

        prior = line.table[:, 1], line.table[:, 2]
        field, losses = replace(field, inside=inside), self._model.loss_rows(line)
        optional = (
            JOINT,
            *range(losses.start, losses.stop + min(len(self._reading.dials), FIRST_SPLINE)),
        )
        return Stack(
            (Sections(field, level.grid, line.outline, *prior, level.fills_domain, optional),)
        )

    def datasets(self, view: View[SectionsLevel], tick: Tick) -> list[Dataset[SectionsForward]]:
        data, forward = self._reading.data, SectionsForward(self._model, view.level.line)
        errors = ModelErrors(view.level.noise, float(np.sqrt(np.mean(data**2))), TOLERANCE)
        return [
            Dataset(forward, data.ravel(), errors, np.full(data.size, 1 / (np.sum(data**2) or 1)))
        ]

    @property
    def starts(self) -> Sequence[Stage]:
        return [self._search]

    def optimiser(self, level: SectionsLevel) -> Optimiser:
        """The search has found the minimum. These steps weigh the model's error, and the drifts."""
        return GaussNewton(tolerance=0.0, least_decrease=1.0)

    def fit_of_fields(
        self,
        objective: Objective[Any],
        level: SectionsLevel,
        departures: list[Array],
        values: Values,
    ) -> Fit:
        """Limits cut the profile off only where it is shown."""
        return objective.fit(level.line.part, values)

    def assess(
        self, fitter: Fitter[SectionsLevel], solution: Solution[SectionsLevel], answer: Answer
    ) -> Assessment:
        level, (dataset,) = solution.level, fitter.objective(solution.level).datasets
        assert isinstance(dataset.errors, ModelErrors)
        part, (wave,) = answer.choices[0].spread, solution.estimate.fit.predictions
        full, share = replace(self._model, reading=self._reading.in_full()), solution.unexplained
        solved = SectionsForward(full, level.line).solve(part)
        traces, misfit = full.reading.traces((solved.scattering, solved.dials))
        lasting = share * math.sqrt(
            1 - 1 / dataset.errors.envelope(wave.error, wave.values - dataset.values)[1]
        )
        # What shows is only the error that no line can mimic. An instrument that errs so much is
        # taken to err as much in its gain and its zero, which a line does mimic.
        errors = [lasting * wave.values, np.full(wave.values.size, lasting * dataset.errors.size)]
        findings = tuple(self._findings(level, part, solution.estimate.posterior.variance))
        record = RecordFit(traces, misfit, Remainder(share, USABLE), findings, level.notices)
        return Assessment([record], errors if lasting else [])

    def details(self, state: State) -> dict[str, Any]:
        level, posterior = done(state.solution).level, done(state.solution).estimate.posterior
        rows, scaling = self._model.loss_rows(level.line), self._map.scaling
        values = level.line.values_at(done(state.answer).choices[0].spread)[rows]
        deviations = level.line.table[rows, 2]
        steps = [each["position"] for each in self._features(state) if each["kind"] == "step"]
        return {
            "regularisation": done(state.answer).choices[0].description | {"steps": steps},
            "model_error": done(state.solution).unexplained,
            "highest_frequency": self._reading.bandwidth / (2 * np.pi * scaling.time),
            "noise": self._reading.noise_report(level.noise),
            "loss": self._losses.report(
                values, (deviations[:, None] * posterior.block_factor[rows]).T
            ),
        }

    def findings(self, state: State) -> dict[str, Any]:
        sections, part, ways = self._with_errors(state)
        reading, numbers = self._reading, sections.numbers(part)
        dials, stretch = slice(-len(reading.dials), None), sections.stretch(numbers)

        def reflection_at(x: Array) -> Array | None:
            return reading.plain_reflection(stretch * x, numbers[dials])

        return {
            "features": tuple(self._features(state)),
            "signals": tuple(
                reading.signals(numbers[dials], (ways * sections.deviations)[:, dials])
            ),
            "plain_trace": plain_trace(self.problem, reflection_at, reading.bandwidth),
        }

    def traces(self) -> list[FluxTraces]:
        return [self._reading.traces()[0]]

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self._reading.warnings + self.runs[0].known.warnings

    @property
    def samples(self) -> int:
        return self._reading.samples

    @property
    def working_bytes(self) -> int:
        return 16 * ARRAYS * EDGES * len(self._reading.s) * (2 * self._reading.ports - 1)

    @property
    def is_slow(self) -> bool:
        return len(self._reading.s) * self._reading.bandwidth > SLOW_WORK

    def _with_errors(self, state: State) -> tuple[Sections, Array, Array]:
        """The answer's unknown and slice, and independent errors × that slice."""
        solution, part = done(state.solution), done(state.answer).choices[0].spread
        (sections,) = self.unknowns(solution.level).members
        assert isinstance(sections, Sections)
        posterior, shifts = solution.estimate.posterior, done(state.shifts)
        return sections, part, sections.independent_errors(posterior, shifts, sections.size)

    def _features(self, state: State) -> list[Feature]:
        (sections, part, ways), line = self._with_errors(state), done(state.solution).level.line
        # They are triangular, so only the first ones move the outline.
        ways = ways[: np.count_nonzero(sections.deviations[: line.outline.size])]
        has_end = line.has_end and bool(line.table[REFLECTION, [0, 2]].any())
        return find_features(sections, part, ways, self._reading.bandwidth, has_end=has_end)

    def _bare_line(self) -> Hypothesis:
        """The reference, with no far end in sight unless that is a second port."""
        reading, is_two_port = self._reading, self._reading.ports == 2
        joint = Number.about(0.0, USUAL_HEIGHT * reading.is_drive_known)
        end = TRAVEL_TIME._replace(deviation=1.0) if is_two_port else Number.held(1.0)
        numbers = [end, Number.held(0.0), joint, *self._losses.numbers, *reading.dials]
        return Hypothesis.of(numbers, ends_in_port=is_two_port)

    def _search(self, fitter: Fitter[SectionsLevel], state: State) -> State:
        fitter.reporter.begin("least_squares")
        first = replace(self.levels[0], grid=(self.successor or self).grid)

        def report(found: Fitted) -> None:
            level = replace(first, line=found.hypothesis)
            fitter.report_on(level)(found.hypothesis.part, self._share(found))

        fitter.report_on(first)(
            first.line.part,
            relative_misfit(Evaluation(self._model, first.line).data, self._reading.data.ravel()),
        )
        new_search = partial(Search, self._model, fitter.reporter.tick, report)
        search, ruling = rule(
            new_search, self.problem, first.line, self._losses, may_hand_over=bool(self.successor)
        )
        if self.successor and (handover := self._handover(search, ruling)):
            return State(handover=handover)
        line = _for_the_band(
            ruling.best.hypothesis, USUAL_DRIFT[self._map.name], self._reading.nearest
        )
        level = SectionsLevel(
            0, first.grid, line, search.noise, ruling.fills_domain, ruling.notices
        )
        start = self.unknowns(level).start_at(line.part, Calibration())
        return attempt(fitter, state, "sections", level, start)

    def _handover(self, search: Search, ruling: Ruling) -> Handover | None:
        """None if these sections are the answer."""
        best, line = ruling.best, ruling.best.hypothesis
        if not (search.is_far_off or is_too_rich(line)) and search.is_sharp(best):
            return None
        if gradual_height(line) > MOST_GRADUAL or self._share(best) > DECISIVE + search.noise_share:
            return Handover()
        if ruling.is_refuted:
            return Handover() if ruling.may_be_gradual else None
        speed = [notice for notice in ruling.notices if notice.pointer == "/problem/wave_speed"]
        if not speed or self._reading.ports == 2:  # A profile finds a two-port's speed itself.
            return Handover()
        travel_time, stated = float(line.values[END]), self.problem.mean_speed
        found = _finding("wave_speed", stated / travel_time, stated * best.deviations[END])
        return Handover({"wave_speed": found.value}, tuple(speed), (found,), travel_time - 1)

    def _share(self, found: Fitted) -> float:
        return float(np.linalg.norm(found.residual) / (np.linalg.norm(self._reading.data) or 1.0))

    def _findings(self, level: SectionsLevel, part: Array, variance: Array) -> Iterable[Finding]:
        values, doubts = level.line.values_at(part), level.line.table[:, 2] * np.sqrt(variance)
        rows, scaling, speed = (
            self._model.loss_rows(level.line),
            self._map.scaling,
            self.problem.mean_speed,
        )
        found = [
            (law.name, value * scaling.time**law.time_power, doubt * scaling.time**law.time_power)
            for law, value, doubt in zip(self._losses.laws, values[rows], doubts[rows], strict=True)
            if doubt and abs(value) > CLEARLY * doubt
        ]
        if level.fills_domain and abs(values[END] - 1) > CLEARLY * doubts[END]:
            found.append(("wave_speed", speed / values[END], speed * doubts[END]))
        return starmap(_finding, found)


def _finding(name: str, value: float, deviation: float) -> Finding:
    """In the user's units. No size of it is a warning of its own."""
    effect = Effect(name, 0.0, 0.0, math.inf, math.inf, "")
    return Finding(effect, Term(name, None, 0, 0), None, float(value), float(deviation), 0.0, True)


def _for_the_band(line: Hypothesis, drift: float, nearest: float) -> Hypothesis:
    """With drifts all along, and with each number that has met a bound held there."""
    for row, number in enumerate(map(Number._make, line.table)):
        if number.value in (number.low, number.high) and row != REFLECTION:
            line = line.setting(row, Number.held(number.value))
    if not line.has_end:
        line = line.setting(END, Number.held(max(line.values[END], 1.0)))
    edges = np.linspace(0, line.values[END] if line.has_end else 1.0, DRIFTS + 1)
    # Within the length of a drive that nobody knows, one more may pass for a part of that drive.
    for first, last in [*pairwise(edges), *[(0.0, nearest)] * (nearest > 0)]:
        line = line.adding_drift(first, last, drift / math.sqrt(DRIFTS))
    return line
