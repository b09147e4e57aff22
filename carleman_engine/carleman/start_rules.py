"""The iteration as the start of `auto`: quick on weak potentials, and stable on strong ones."""

import math
from collections.abc import Sequence

import numpy as np

from carleman_engine.carleman.defaults import WEAK_POTENTIAL
from carleman_engine.carleman.low_pass import WhittakerSmoother
from carleman_engine.carleman.release import Release
from carleman_engine.carleman.trial import Trial
from carleman_engine.numerics.arrays import Array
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

    def __init__(self, releases: Sequence[Release], bound: float | None, first: Trial) -> None:
        self._releases, self._plan = releases, releases[0].plan
        plan = self._plan
        self._given_bound, self._largest = bound, min(bound or math.inf, plan.largest_bound)
        self._low_pass = WhittakerSmoother(plan, max(release.fit.smoothing for release in releases))
        self._in_operator: Array | None = None
        self._has_floor = (
            self._largest > WEAK_POTENTIAL and first.potential.min() >= -WEAK_POTENTIAL
        )
        self._is_held = False
        self._first, self._first_step = first, 0.0
        self._best, self._best_score = first, 1.0
        self._score_to_beat, self._idle = _LEAST_GAIN, 0

    @property
    def bound(self) -> float:
        """Without the user's, the first doubling of WEAK_POTENTIAL with room above the answer."""
        needed = max(1.25 * np.abs(self._best.potential).max() / WEAK_POTENTIAL, 1.0)
        return self._given_bound or WEAK_POTENTIAL * 2.0 ** math.ceil(math.log2(needed))

    def prepare(self, potential: Array) -> None:
        """Keep the operator, at first that of q = 0, until the potential has moved far from it."""
        known, plan = self._in_operator, self._plan
        if known is not None and np.abs(potential - known).max() <= WEAK_POTENTIAL:
            return
        is_weak = known is None and np.abs(potential).max() <= WEAK_POTENTIAL
        self._in_operator = np.zeros_like(potential) if is_weak else potential
        # The paper leaves the source of z's equation out, and needs a large s to make up for that.
        # Only 1D bears a large s, so 2D and 3D put the source in.
        has_room = plan.grid.dimension > 1 and plan.solver == "cg"
        with_source = has_room and not is_weak and potential.min() >= _LOWEST_WITH_SOURCE
        for release in self._releases:
            release.use_potential(self._in_operator, with_source=with_source)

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

        if trial.over_noise <= 1:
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
        logarithms = []
        for now, first in zip(trial.comparisons, self._first.comparisons, strict=True):
            floor = np.finfo(float).tiny + _SCORE_FLOOR * first.energy[0]
            ratios = (now.energy + floor) / (first.energy + floor)
            logarithms.append(np.mean(np.log(ratios + _SCORE_FLOOR)))
        return float(np.exp(0.5 * np.mean(logarithms)))

    def _patience(self, trial: Trial) -> int:
        """Iterations to wait for progress. A falling potential takes a few to get anywhere."""
        is_near = trial.step <= 0.01 * np.sum(trial.potential**2)
        return 2 if self._has_floor or is_near or self._largest <= WEAK_POTENTIAL else 6
