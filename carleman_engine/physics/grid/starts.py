"""The starts on a grid. None needs a guess, and each later one mends a way to go wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from carleman_engine.carleman.iteration import iterate_together
from carleman_engine.carleman.plan import CarlemanPlan, plan_start
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.instrument.body import SPEED
from carleman_engine.instrument.onset import CAPTURED, late_release, released_at, rests_until
from carleman_engine.instrument.response import DELAY
from carleman_engine.instrument.sensor_faults import SlowNoise
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.terms.term import Calibration, Term
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.experiments import GridExperiments, suits_carleman
from carleman_engine.physics.grid.levels import GridLevel
from carleman_engine.physics.grid.refinement import SURE, UNEXPLAINED
from carleman_engine.physics.grid.widening_band import suits_bands, widening_band
from carleman_engine.physics.grid.window_start import window_start
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.physics import Stage
from carleman_engine.pipeline.search import attempt, better, is_hopeless
from carleman_engine.pipeline.state import State, done

# Scaled. The iteration alone serves up to about twice this.
STRONG_POTENTIAL = 200.0
# A fit that leaves less than this share of a record has skipped no cycle. It may lack detail.
IN_PHASE = 0.05
# Crossings. A speed that is off by more than this share fits no record, with or without a delay.
LONGEST_FALSE_DELAY = 0.2
# For 16 sensors, this takes slow noise up to the frequency that the first level shows.
MORE_SHAPES = 3

GridFitter = Fitter[GridLevel]


def carleman_plan(release: Experiment) -> CarlemanPlan:
    """`cells` sets the grid of the result, and not that of the start."""
    return plan_start(release.with_settings(cells=None))


@dataclass(frozen=True)
class Starts:
    experiments: GridExperiments
    levels: Sequence[GridLevel]

    @property
    def stages(self) -> list[Stage]:
        if any(map(suits_carleman, self.experiments.each)):
            main = [self.on_time, self.late, self.other_filter, self.onward, self.afresh]
        else:
            main = [self.on_time, self.late, self.other_filter]
        quick = [self.bands_on_time, self.bands_late] if suits_bands(self.experiments) else []
        return [*quick, *main, self.speed_for_delay, self.all_slow_noise]

    def bands_on_time(self, fitter: GridFitter, state: State) -> State | None:
        return self._by_bands(fitter, state, ())

    def bands_late(self, fitter: GridFitter, state: State) -> State | None:
        delays = () if _is_in_phase(state) else self._delays(fitter, State())
        return self._by_bands(fitter, state, delays) if any(delays) else None

    def on_time(self, fitter: GridFitter, state: State) -> State | None:
        return None if _is_in_phase(state) else self._by_main(fitter, state, self.levels[0])

    def late(self, fitter: GridFitter, state: State) -> State | None:
        """With the clocks as the records' first swings suggest."""
        if _is_in_phase(state) or not any(delays := self._delays(fitter, state)):
            return None
        pairs, found = zip(self.experiments.each, delays, strict=True), state.solution
        # Some potential explains a pause too, so a clean fit does not rule a late release out.
        is_paused = any(rests_until(each.record.t, each.record.flux, at) for each, at in pairs)
        is_plain = found and not found.estimate.calibration.has_terms
        if found and is_plain and found.unexplained <= UNEXPLAINED and not is_paused:
            return state
        return self._by_main(fitter, state, replace(self.levels[0], delays=delays))

    def other_filter(self, fitter: GridFitter, state: State) -> State | None:
        """No step leads from a filter of one order to one of another."""
        if not (found := state.solution):
            return None
        calibration, changed = found.estimate.calibration, dict[Term, float]()
        for instrument in self.experiments.instruments(found.level):
            changed |= instrument.response.other_filter(calibration) or {}
        if not any(changed.values()):
            return None
        calibration = Calibration.starting_at({**calibration.values, **changed})
        return better(fitter, state, _refitted(fitter, state, found.level, calibration))

    def onward(self, fitter: GridFitter, state: State) -> State | None:
        """A strong potential slows the waves, and the iteration finds it only up to its summit.

        That side explains the early record, so a growing window can go on from it.
        """
        start, field = done(state.start), self.experiments.body.field
        grid, (departure,) = start.level.grid, start.departures
        highest = field.values(grid, departure)[field.inside(grid)].max()
        if grid.dimension == 1 or not highest > STRONG_POTENTIAL:
            return None
        model = start.level.modes.fit(departure, grid)
        return self._by_window(fitter, state, start.level, "carleman", model)

    def afresh(self, fitter: GridFitter, state: State) -> State | None:
        if state.solution and not is_hopeless(fitter, state.solution):
            return None
        return self._by_window(fitter, state, done(state.start).level)

    def speed_for_delay(self, fitter: GridFitter, state: State) -> State | None:
        """In a short record of a string, a wrong speed can pass for a delay. No step leads back."""
        found, terms = state.solution, self.experiments.body.terms.terms
        speed = next((term for term in terms if term.name == SPEED.name), None)
        if not (found and speed and found.level.grid.dimension == 1):
            return None
        values = found.estimate.calibration.values
        lag = max((values[term] for term in values if term.name == DELAY.name), key=abs, default=0)
        if not CAPTURED < abs(lag) < LONGEST_FALSE_DELAY:
            return None
        calibration = Calibration.starting_at({speed: values.get(speed, 0.0) - lag})
        return better(fitter, state, _refitted(fitter, state, self.levels[0], calibration))

    def all_slow_noise(self, fitter: GridFitter, state: State) -> State | None:
        """Many sensors get few shapes of it each, as they are dear, until it is surely there."""
        if not (found := state.solution) or found.level.grid.dimension == 1:
            return None
        level, calibration, name = found.level, found.estimate.calibration, SlowNoise.effect.name
        beliefs = calibration.beliefs.items()
        if not any(term.name.startswith(name) and each.presence > SURE for term, each in beliefs):
            return None
        waves = zip(fitter.objective(level).forwards, found.estimate.fit.predictions, strict=True)
        for forward, wave in waves:
            if any(
                each.is_gross for each in forward.observation.findings(wave.samples, calibration)
            ):
                return None  # More shapes would only hide the cause.
        level = replace(level, shapes=MORE_SHAPES * level.shapes)
        again = _refitted(fitter, state, level, calibration)
        return again if again.solution else state

    def _by_main(self, fitter: GridFitter, state: State, level: GridLevel) -> State:
        """The Carleman iteration if any experiment suits it, and else the growing window."""
        calibration = self._calibration(level)
        releases = [
            instrument.experiment.shifted(instrument.response.shift(calibration.values))
            for instrument in self.experiments.instruments(level)
            if suits_carleman(instrument.experiment)
        ]
        if not releases:
            return self._by_window(fitter, state, level)
        planned = [(release, carleman_plan(release)) for release in releases]
        outcome, unknowns = (
            iterate_together(planned, fitter.reporter),
            fitter.physics.unknowns(level),
        )
        potential = resample(outcome.potential, outcome.grid, level.grid)
        found = [self.experiments.body.field.departure(level.grid, potential)]
        start = unknowns.start_at(unknowns.model_for(found), calibration)
        return attempt(fitter, state, "carleman", level, start, departures=found, carleman=outcome)

    def _by_window(
        self,
        fitter: GridFitter,
        state: State,
        level: GridLevel,
        name: str = "growing_window",
        first: Array | None = None,
    ) -> State:
        start = window_start(self.experiments, fitter, level, self._calibration(level), first)
        return attempt(
            fitter, state, name, level, start, carleman=state.start and state.start.carleman
        )

    def _by_bands(self, fitter: GridFitter, state: State, delays: tuple[float, ...]) -> State:
        """It finds detail beyond the first level, which is skipped if the next has a Jacobian."""
        first, finer = (
            replace(each, delays=delays) for each in (self.levels[0], self.levels[:2][-1])
        )
        calibration = self._calibration(first)
        model = widening_band(self.experiments, fitter, finer, calibration.values)
        if model is None:
            return state
        level = finer if all(map(finer.has_jacobian, self.experiments.each)) else first
        model = model[finer.modes.places_of(level.modes)]
        start = fitter.physics.unknowns(level).start_at(model, calibration)
        return attempt(fitter, state, "widening_band", level, start)

    def _calibration(self, level: GridLevel) -> Calibration:
        instruments = self.experiments.instruments(level)
        return released_at(instruments, level.delays)[1] if level.delays else Calibration()

    def _delays(self, fitter: GridFitter, state: State) -> tuple[float, ...]:
        """Of each record, against the wave of the reference."""
        level = self.levels[0]
        if not any(instrument.response.delay for instrument in self.experiments.instruments(level)):
            return ()
        found, rest = state.solution, np.zeros(level.grid.shape)
        level = found.level if found else self.experiments.about(level, rest)
        objective = fitter.objective(level)
        records = [forward.observation.record for forward in objective.forwards]
        waves = zip(
            records, objective.each("rough_samples", np.zeros(level.modes.count), {}), strict=True
        )
        return tuple(late_release(record.t, record.flux, samples) for record, samples in waves)


def _is_in_phase(state: State) -> bool:
    """Whether the quick start has succeeded."""
    is_quick = state.start is not None and state.start.name == "widening_band"
    return is_quick and state.solution is not None and state.solution.unexplained < IN_PHASE


def _refitted(
    fitter: GridFitter, state: State, level: GridLevel, calibration: Calibration
) -> State:
    """From the solution's field and prior, with other instruments or terms."""
    estimate = done(state.solution).estimate
    start = Start(estimate.model, estimate.prior, calibration)
    return replace(state, solution=fitter.solve(level, start))
