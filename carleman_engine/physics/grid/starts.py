"""The starts that need no guess, tried in turn until one leads to a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from carleman_engine.carleman.iteration import iterate_together
from carleman_engine.carleman.plan import plan_start
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.instrument.body import SPEED
from carleman_engine.instrument.onset import CAPTURED, late_release, released_at, rests_until
from carleman_engine.instrument.response import DELAY
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.spectrum import SpectralPrior, first_spectrum
from carleman_engine.inversion.terms.term import Calibration, Term
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.band_start import suits_bands, widening_band
from carleman_engine.physics.grid.levels import Level
from carleman_engine.physics.grid.multilevel import HOPELESS, LevelEstimate, Report, first_estimate
from carleman_engine.physics.grid.survey import Survey
from carleman_engine.physics.grid.window_start import growing_window

# Scaled. The iteration alone serves up to about twice this.
STRONG_POTENTIAL = 200.0
# A fit that leaves less than this share of a record has skipped no cycle. It may lack detail.
IN_PHASE = 0.05
# Crossings. A speed that is off by more than this share fits no record, with or without a delay.
LONGEST_FALSE_DELAY = 0.2
# In −2 log of the odds: a gross mistake in the problem is taken to be 150 times rarer than a fault.
COST_OF_A_MISTAKE = 10.0


def suits_carleman(experiment: Experiment) -> bool:
    """Its update divides by w0, and its estimate is of the flux at fixed faces."""
    problem, model = experiment.problem, experiment.model
    is_release = not problem.starts_undisplaced and problem.unknown == "potential"
    loses_level = problem.sensor_response and problem.sensor_response.highpass
    return is_release and model.measured.is_flux and not model.free_faces and not loses_level


class Begun(NamedTuple):
    found: LevelEstimate | None
    """None if the wave of every start overflows."""
    level: Level
    departure: Array
    """The start itself, at the nodes of the level."""
    calibration: Calibration
    carleman: Outcome | None
    """If that iteration was run."""
    name: Literal["carleman", "widening_band", "growing_window"] = "growing_window"


@dataclass(frozen=True)
class Starts:
    survey: Survey
    levels: Sequence[Level]
    report: Report
    reporter: Reporter

    @property
    def level(self) -> Level:
        return self.levels[0]

    def best(self) -> Begun:
        tried = []
        for quick in filter(None, self._quick_attempts()):
            if quick.found and quick.found.unexplained_share < IN_PHASE:
                return min([quick, *self._with_other_filters(quick)], key=_cost)
            tried.append(quick)
        return min([*tried, *self._attempts()], key=_cost)

    def _quick_attempts(self) -> Iterator[Begun | None]:
        if not suits_bands(self.survey):
            return
        yield self._by_bands(self.survey, Calibration())
        if any(delays := self._delays(None)):
            yield self._by_bands(*self._released_at(delays))

    def _attempts(self) -> Iterator[Begun]:
        survey, calibration = self.survey, Calibration()
        has_release = any(map(suits_carleman, survey.experiments))
        attempt = self._by_carleman if has_release else self._by_window
        tried = [attempt(survey, calibration)]
        first = tried[0].found
        delays = self._delays(first)
        pairs = zip(survey.experiments, delays, strict=False)
        # Some potential explains a pause too, so a clean fit does not rule a late release out.
        is_paused = any(rests_until(own.record.t, own.record.flux, delay) for own, delay in pairs)
        if any(delays) and (is_paused or not (first and first.is_clean)):
            survey, calibration = self._released_at(delays)
            tried.append(attempt(survey, calibration))
        yield from tried
        best = min(tried, key=_cost)
        if best is tried[0]:
            survey, calibration = self.survey, Calibration()
        yield (best := min([best, *self._with_other_filters(best)], key=_cost))
        if has_release and self._is_too_strong(best):
            model = self.level.modes.fit(best.departure, self.level.grid)
            onward = self._by_window(survey, calibration, model)
            onward = onward._replace(carleman=best.carleman, name="carleman")
            yield (best := min(best, onward, key=_cost))
        if has_release and (best.found is None or best.found.is_hopeless):
            afresh = self._by_window(survey, calibration)._replace(carleman=best.carleman)
            yield (best := min(best, afresh, key=_cost))
        yield from self._with_speed_for_delay(best)

    def _released_at(self, delays: Sequence[float]) -> tuple[Survey, Calibration]:
        instruments, calibration = released_at(self.survey.instruments, delays)
        return replace(self.survey, instruments=tuple(instruments)), calibration

    def _with_other_filters(self, begun: Begun) -> Iterator[Begun]:
        if not (found := begun.found):
            return
        estimate, changed = found.estimate, dict[Term, float]()
        for instrument in found.survey.instruments:
            changed |= instrument.response.other_filter(estimate.calibration) or {}
        if any(changed.values()):
            calibration = Calibration.starting_at({**estimate.calibration.values, **changed})
            again = found.refitted(found.survey, calibration, begun.level, self.report)
            yield begun._replace(found=again)

    def _with_speed_for_delay(self, begun: Begun) -> Iterator[Begun]:
        """In a short record of a string, a wrong speed can pass for a delay. No step leads back."""
        found, terms = begun.found, self.survey.unknown.terms.terms
        speed = next((term for term in terms if term.name == SPEED.name), None)
        if not (found and speed and self.level.grid.dimension == 1):
            return
        values = found.estimate.calibration.values
        lag = max(
            (own for term, own in values.items() if term.name == DELAY.name), key=abs, default=0
        )
        if CAPTURED < abs(lag) < LONGEST_FALSE_DELAY:
            calibration = Calibration.starting_at({speed: values.get(speed, 0.0) - lag})
            again = found.refitted(self.survey, calibration, self.level, self.report)
            yield begun._replace(found=again)

    def _is_too_strong(self, begun: Begun) -> bool:
        """Such a potential slows the waves, and the iteration finds it only up to its summit.

        That side explains the early record, so a growing window can go on from it.
        """
        grid, unknown = self.level.grid, self.survey.unknown
        highest = unknown.values(grid, begun.departure)[unknown.mask(grid)].max()
        return grid.dimension > 1 and bool(highest > STRONG_POTENTIAL)

    def _by_bands(self, survey: Survey, calibration: Calibration) -> Begun | None:
        """It finds detail beyond the first level, which is skipped if the next has a Jacobian."""
        finer = self.levels[:2][-1]
        self.reporter.begin("least_squares")
        model = widening_band(survey, finer, calibration.values, self.report)
        if model is None:
            return None
        level = finer if all(map(finer.has_jacobian, survey.experiments)) else self.level
        modes, model = level.modes, model[finer.modes.places_of(level.modes)]
        start = Start(model, SpectralPrior(modes, first_spectrum(model)), calibration)
        found = first_estimate(survey, level, start, self.report)
        departure = modes.on_grid(model, level.grid)
        return Begun(found, level, departure, calibration, None, "widening_band")

    def _by_window(
        self, survey: Survey, calibration: Calibration, first: Array | None = None
    ) -> Begun:
        self.reporter.begin("least_squares")
        start = growing_window(survey, self.level, calibration, self.report, first)
        found = first_estimate(survey, self.level, start, self.report)
        departure = self.level.modes.on_grid(start.model, self.level.grid)
        return Begun(found, self.level, departure, start.calibration, None)

    def _by_carleman(self, survey: Survey, calibration: Calibration) -> Begun:
        grid, modes = self.level.grid, self.level.modes
        releases = [
            instrument.experiment.shifted(instrument.response.shift(calibration.values))
            for instrument in survey.instruments
            if suits_carleman(instrument.experiment)
        ]
        # `cells` sets the grid of the result, and not that of the start.
        planned = [(own, plan_start(own.with_settings(cells=None))) for own in releases]
        outcome = iterate_together(planned, self.reporter)
        potential = resample(outcome.potential, outcome.grid, grid)
        departure = survey.unknown.departure(grid, potential)
        model = modes.fit(departure, grid)
        start = Start(model, SpectralPrior(modes, first_spectrum(model)), calibration)
        self.reporter.begin("least_squares")
        found = first_estimate(survey, self.level, start, self.report)
        return Begun(found, self.level, departure, calibration, outcome, "carleman")

    def _delays(self, first: LevelEstimate | None) -> list[float]:
        """Against the wave of the reference."""
        survey, level = self.survey, self.level
        if not any(instrument.response.delay for instrument in survey.instruments):
            return []
        objective = (
            first.objective if first else survey.objective(level, np.zeros(level.grid.shape))
        )
        forwards, model = [own.forward for own in objective.datasets], np.zeros(level.modes.count)
        records = ((own.observation.record, own.rough_samples(model, {})) for own in forwards)
        return [late_release(record.t, record.flux, samples) for record, samples in records]


def _cost(begun: Begun) -> tuple[bool, float]:
    if (found := begun.found) is None:
        return True, np.inf
    cost = found.estimate.cost + COST_OF_A_MISTAKE * found.is_hopeless
    return found.unexplained_share > HOPELESS, cost
