"""Least squares from coarse levels to fine ones, for as long as the data show finer detail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from carleman_engine.diagnostics.fit import Comparison
from carleman_engine.instrument.sensor_faults import SlowNoise
from carleman_engine.inversion.estimate import Start
from carleman_engine.inversion.excess import ExcessErrors
from carleman_engine.inversion.gauss_newton import GaussNewton
from carleman_engine.inversion.interfaces import Prediction
from carleman_engine.inversion.lbfgs import LBFGS
from carleman_engine.inversion.objective import Fit, Objective
from carleman_engine.inversion.spectrum import ModalEstimate, SpectralPrior
from carleman_engine.inversion.terms.term import Calibration, Values
from carleman_engine.numerics.arrays import Array
from carleman_engine.numerics.grid import resample
from carleman_engine.physics.grid.forward import BoxForward
from carleman_engine.physics.grid.levels import BUDGETS, Level
from carleman_engine.physics.grid.survey import Survey

# Derivatives need a grid that carries the wave itself: its record may be off by this share.
ROUGH_ERROR = 0.1
# The share of a record that a right answer may miss, as data and grid have errors of their own.
TOLERANCE = 3e-4
# A residual above this share of the record, beyond the noise, may be detail that no mode can show.
UNEXPLAINED = 1e-3
# Above this share, and with no gain from the last level, the fault is not a lack of detail.
HOPELESS = 1e-2
# The finest modes lie beyond this share of the highest wavenumber: the last half-octave.
FINEST = 0.7
# For 16 sensors, this takes slow noise up to the frequency that the first level shows.
MORE_SHAPES = 3
# A departure this small hardly moves the wave.
NEGLIGIBLE = 1e-2
# Noise is real if it is this probable, and a finer level leaves the second share of it.
SURE, LASTING = 0.99, 0.7

Report = Callable[[Level, Array, float], None]
"""Takes each iterate's model and misfit."""


@dataclass(frozen=True)
class LevelEstimate:
    survey: Survey
    objective: Objective[BoxForward]
    estimate: ModalEstimate

    @property
    def forwards(self) -> list[BoxForward]:
        return [dataset.forward for dataset in self.objective.datasets]

    @property
    def level(self) -> Level:
        return self.forwards[0].level

    @cached_property
    def finest_share(self) -> float:
        """The share of the departure that lies in the finest modes of this level."""
        model = self.estimate.model
        finest = model[self.level.modes.reach > FINEST]
        return float(np.linalg.norm(finest) / (np.linalg.norm(model) + NEGLIGIBLE))

    @cached_property
    def unexplained_share(self) -> float:
        """Of the record that is explained worst. 0 where the excess is small beside the noise."""
        estimate, split, shares = self.estimate, self.objective.split, [0.0]
        for dataset, own, left in zip(
            self.objective.datasets,
            estimate.fit.predictions,
            split(estimate.left_of(estimate.fit)),
            strict=True,
        ):
            assert isinstance(dataset.errors, ExcessErrors)
            excess = dataset.errors.excess(own.error, left).mean()
            known = dataset.errors.variance(own.error, 0 * left).mean()
            if not excess <= 0.4 * known:
                shares.append(float(np.sqrt(excess / (np.mean(dataset.values**2) or 1.0))))
        return max(shares)

    @property
    def is_explained(self) -> bool:
        """Whether every record would pass the last check."""
        estimate = self.estimate
        pairs = zip(self.forwards, estimate.fit.predictions, strict=True)
        return all(compare(*pair, estimate.calibration).is_explained for pair in pairs)

    @property
    def slow_noise(self) -> float:
        """The scale of its quicker kind, where the records clearly have that."""
        name = f"{SlowNoise.effect.name}{min(SlowNoise.MEMORIES)}"
        beliefs = self.estimate.calibration.beliefs.items()
        return sum(own.scale for term, own in beliefs if term.name == name and own.presence > SURE)

    @property
    def is_clean(self) -> bool:
        """Whether the field alone explains the records."""
        return self.unexplained_share <= UNEXPLAINED and not self.estimate.calibration.has_terms

    @property
    def is_hopeless(self) -> bool:
        findings = self.survey.unknown.terms.findings(self.estimate.calibration)
        return self.unexplained_share > HOPELESS or any(own.is_gross for own in findings)

    def refitted(
        self, survey: Survey, calibration: Calibration, level: Level, report: Report
    ) -> "LevelEstimate | None":
        """From this field and its prior, with other instruments or terms."""
        start = Start(self.estimate.model, self.estimate.prior, calibration)
        return first_estimate(survey, level, start, report)

    def fit_of_field(self, departure: Array, values: Values | None = None) -> Fit:
        """For a departure at the nodes of this level, by default with the estimate's terms."""
        values = self.estimate.fit.values if values is None else values
        field = partial(resample, departure, self.level.grid)
        predictions = self.survey.each(lambda own: own.predict_field(field, values), self.forwards)
        return self.objective.fit_of(list(predictions), values)


def compare(
    forward: BoxForward,
    prediction: Prediction,
    calibration: Calibration,
    changes: tuple[Array, ...] = (),
) -> Comparison:
    seen, wave = forward.observation, prediction.samples
    fitted, error = seen.calibrated(wave, calibration), prediction.sample_error
    return Comparison(seen.record, seen.deviation, fitted, error, TOLERANCE, np.inf, changes, wave)


def first_estimate(
    survey: Survey, level: Level, start: Start[SpectralPrior], report: Report
) -> LevelEstimate | None:
    """None if the wave of the start overflows."""
    objective = resolving_objective(survey, level, start)
    estimate = _optimiser(level).minimise(objective, start, partial(report, level))
    return LevelEstimate(survey, objective, estimate) if estimate else None


def refine(found: LevelEstimate, levels: Sequence[Level], report: Report) -> LevelEstimate:
    """Through the finer `levels`. It stops early only if the user fixed no grid."""
    found = _with_all_slow_noise(found, report)
    survey, is_stuck = found.survey, False
    is_free = survey.experiments[0].settings.cells is None
    for level in levels:
        detail = BUDGETS[level.grid.dimension].detail
        shows_more = found.finest_share > detail or found.unexplained_share > UNEXPLAINED
        if is_free and (is_stuck or (not shows_more and found.is_explained)):
            break
        modes, coarser = level.modes, found.estimate
        model = np.zeros(modes.count)
        model[modes.places_of(found.level.modes)] = coarser.model
        start = Start(model, SpectralPrior(modes, coarser.prior.spectrum), coarser.calibration)
        if not all(map(level.has_jacobian, survey.experiments)):
            level = level.for_gradients()
        objective = resolving_objective(survey, level, start)
        level = objective.datasets[0].forward.level
        if all(map(level.has_jacobian, survey.experiments)):
            estimate = _optimiser(level).minimise(objective, start, partial(report, level))
        else:
            estimate = LBFGS().minimise(objective, modes, coarser, partial(report, level))
        if estimate is None:
            break
        finer = LevelEstimate(survey, objective, estimate)
        if is_free and 0 < LASTING * found.slow_noise < finer.slow_noise:
            break  # It was no detail of the field, then, and its tail would be fitted as such.
        is_stuck = finer.unexplained_share > max(HOPELESS, 0.7 * found.unexplained_share)
        found = finer
    return found


def _with_all_slow_noise(found: LevelEstimate, report: Report) -> LevelEstimate:
    """Many sensors get few shapes of it each, as they are dear, until it is sure to be there."""
    beliefs, name = found.estimate.calibration.beliefs.items(), SlowNoise.effect.name
    is_sure = any(term.name.startswith(name) and own.presence > SURE for term, own in beliefs)
    if not is_sure or found.level.grid.dimension == 1:
        return found
    for forward, own in zip(found.forwards, found.estimate.fit.predictions, strict=True):
        findings = forward.observation.findings(own.samples, found.estimate.calibration)
        if any(finding.is_gross for finding in findings):
            return found  # More shapes would only hide the cause.
    instruments = [
        replace(own, shapes=MORE_SHAPES * own.shapes) for own in found.survey.instruments
    ]
    survey = replace(found.survey, instruments=tuple(instruments))
    return found.refitted(survey, found.estimate.calibration, found.level, report) or found


def resolving_objective(
    survey: Survey, level: Level, start: Start[SpectralPrior]
) -> Objective[BoxForward]:
    """On this level, with waves that are as much finer as the experiments need."""
    model, values = start.model, start.calibration.values
    while True:
        objective = survey.objective(level, level.modes.on_grid(model, level.grid))
        accurate = objective.fit(model, values).residual + objective.data
        rough = objective.each(
            lambda own: own.forward.approximate(model, values), objective.datasets
        )
        is_rough = any(
            np.linalg.norm(own - exact) > ROUGH_ERROR * np.linalg.norm(exact)
            for own, exact in zip(list(rough), objective.split(accurate), strict=True)
        )
        finer = level.with_finer_waves()
        if finer is None or not is_rough:
            return objective
        level = finer


def _optimiser(level: Level) -> GaussNewton:
    return GaussNewton(tolerance=BUDGETS[level.grid.dimension].detail / 10)
