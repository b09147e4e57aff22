"""The iteration as the start of `auto`: quick on weak potentials, and stable on strong ones."""

import math

import numpy as np

from carleman_engine.arrays import Array
from carleman_engine.carleman.correction import Correction
from carleman_engine.carleman.defaults import WEAK_POTENTIAL
from carleman_engine.carleman.flux_fit import FluxFit
from carleman_engine.carleman.low_pass import LowPass
from carleman_engine.carleman.plan import CarlemanPlan
from carleman_engine.carleman.trial import Trial
from carleman_engine.carleman.update import PotentialUpdate
from carleman_engine.result import StopReason

# A node may grow by a factor and a step in one iteration, upwards and downwards.
_RISE, _FALL = (2.0, 100.0), (1.5, WEAK_POTENTIAL)
# Below this the wave grows so fast that its source term spoils the preconditioner.
_LOWEST_WITH_SOURCE = -40.0
# A smaller gain in the score is chance, or not worth another iteration before least squares.
_LEAST_GAIN = 0.95
# Keeps the logarithm finite where the residual is zero.
_SCORE_FLOOR = 1e-16


class StartRules:
    """A strong potential is found layer by layer, from the sensors inwards.

    Beyond the layers already found an iterate is wrong, and where it is wrongly negative the wave
    explodes. So the potential is held above −WEAK_POTENTIAL for as long as that makes progress.
    """

    def __init__(
        self,
        plan: CarlemanPlan,
        bound: float | None,
        correction: Correction,
        fit: FluxFit,
        update: PotentialUpdate,
        first: Trial,
    ) -> None:
        self._plan, self._correction, self._fit, self._update = plan, correction, fit, update
        self._given_bound, self._largest = bound, min(bound or math.inf, plan.largest_bound)
        self._low_pass = LowPass(plan, fit.smoothing)
        self._in_operator: Array | None = None
        self._has_floor = (
            self._largest > WEAK_POTENTIAL and first.potential.min() >= -WEAK_POTENTIAL
        )
        self._is_held = False
        self._first_energy, self._first_step = first.comparison.energy, 0.0
        self._best, self._best_score = first, 1.0
        self._score_to_beat, self._idle = _LEAST_GAIN, 0

    @property
    def bound(self) -> float:
        """Without the user's, the first doubling of WEAK_POTENTIAL with room above the answer."""
        needed = max(1.25 * np.abs(self._best.potential).max() / WEAK_POTENTIAL, 1.0)
        return self._given_bound or WEAK_POTENTIAL * 2.0 ** math.ceil(math.log2(needed))

    def prepare(self, potential: Array) -> None:
        """Keep the operator, at first that of q = 0, until the potential has moved far from it."""
        if self._in_operator is None and np.abs(potential).max() <= WEAK_POTENTIAL:
            self._in_operator = np.zeros_like(potential)
            self._correction.use_potential(self._in_operator)
        elif (
            self._in_operator is None
            or np.abs(potential - self._in_operator).max() > WEAK_POTENTIAL
        ):
            self._in_operator = potential
            self._correction.use_potential(potential, self._source(potential))

    def _source(self, potential: Array) -> Array | None:
        """z's equation has the source (Q − q) ∂t W. The paper leaves it out, and needs a large s
        to make up for that. Only 1D bears a large s, so 2D and 3D put the source in.
        """
        plan = self._plan
        if plan.grid.dimension == 1 or plan.solver != "cg" or potential.min() < _LOWEST_WITH_SOURCE:
            return None
        return self._update.source(self._fit.velocity(potential))

    def limit(self, potential: Array, proposal: Array) -> Array:
        high = np.minimum(_RISE[0] * np.maximum(potential, 0) + _RISE[1], self._largest)
        fall = (0.0 if self._has_floor else _FALL[0]) * np.minimum(potential, 0) - _FALL[1]
        low = np.maximum(fall, -self._largest)
        self._is_held = self._has_floor and self._low_pass.apply(proposal).min() < -WEAK_POTENTIAL
        return np.clip(self._low_pass.apply(np.clip(proposal, low, high)), low, high)

    def judge(self, trial: Trial) -> StopReason | None:
        score = self._score(trial)
        # At the level of the noise, a slightly better fit is often a much worse potential.
        if score < _LEAST_GAIN * self._best_score:
            self._best, self._best_score = trial, score
        self._idle += 1
        if score < self._score_to_beat:
            self._score_to_beat, self._idle = _LEAST_GAIN * score, 0
        self._first_step = self._first_step or trial.step

        if trial.comparison.over_noise <= 1:
            return "noise_level"
        reason = trial.tolerance_met(self._plan, self._first_step)
        if reason is None and self._idle >= self._patience(trial):
            reason = "stalled"
        if reason in ("stalled", "step_tolerance") and self._is_held:
            self._has_floor, self._score_to_beat, self._idle = False, score, 0
            return None
        return reason

    def answer(self, last: Trial, reason: StopReason) -> Array:
        return self._best.potential

    def _score(self, trial: Trial) -> float:
        """The residual up to each time over the first one, averaged geometrically.

        The plain misfit is ruled by the late samples, and does not show the first layers falling
        into place.
        """
        floor = np.finfo(float).tiny + _SCORE_FLOOR * self._first_energy[0]
        ratios = (trial.comparison.energy + floor) / (self._first_energy + floor)
        return float(np.exp(0.5 * np.mean(np.log(ratios + _SCORE_FLOOR))))

    def _patience(self, trial: Trial) -> int:
        """Iterations to wait for progress. A falling potential takes a few to get anywhere."""
        is_near = trial.step <= 0.01 * np.sum(trial.potential**2)
        return 2 if self._has_floor or is_near or self._largest <= WEAK_POTENTIAL else 6
