"""The iteration as the paper has it, with a way out where it would only get worse."""

import numpy as np

from carleman_engine.carleman.defaults import WEAK_POTENTIAL
from carleman_engine.carleman.release import Release
from carleman_engine.carleman.trial import Trial
from carleman_engine.numerics.arrays import Array
from carleman_engine.result import StopReason

# The misfit may rise for an iteration or two and then fall. Three without 2% of gain are the end.
_PATIENCE, _LEAST_GAIN = 3, 0.98
# Of the potential. With shorter steps the iteration has settled, and with longer ones it wanders.
_SMALL_STEP = 0.1


class PaperRules:
    def __init__(self, release: Release, bound: float | None, first: Trial) -> None:
        self._plan, self._release = release.plan, release
        self._largest = bound or release.plan.largest_bound
        self.bound = bound or min(WEAK_POTENTIAL, self._largest)
        """Without the user's, one that doubles whenever an iterate touches it."""
        self._was_raised = False
        self._best = first
        self._history = [(first.misfit, first.step)]

    def prepare(self, potential: Array) -> None:
        self._release.use_potential(potential)

    def limit(self, potential: Array, proposal: Array) -> Array:
        truncated = np.clip(proposal, -self.bound, self.bound)
        self._was_raised = self.bound < self._largest and np.abs(proposal).max() >= self.bound
        if self._was_raised:
            self.bound = min(2 * self.bound, self._largest)
        return truncated

    def judge(self, trial: Trial) -> StopReason | None:
        self._history.append((trial.misfit, trial.step))
        if trial.misfit < self._best.misfit:
            self._best = trial
        if self._was_raised:
            return None
        if reason := trial.tolerance_met(self._plan, self._history[1][1]):
            return reason
        # A tolerance of zero asks for every iteration.
        if self._plan.step_tolerance == 0 or len(self._history) <= _PATIENCE + 1:
            return None
        misfits, steps = np.array(self._history).T
        if misfits[-_PATIENCE:].min() < _LEAST_GAIN * misfits[:-_PATIENCE].min():
            return None
        # On a strong potential the misfit wanders for a while, but with long steps that shorten.
        if trial.step <= _SMALL_STEP**2 * np.sum(trial.potential**2):
            return "stalled"
        is_growing = np.all(np.diff(steps[-_PATIENCE - 1 :]) > 0)
        return "diverged" if is_growing and misfits[-1] > misfits[-_PATIENCE - 1] else None

    def answer(self, last: Trial, reason: StopReason) -> Array:
        return (self._best if reason in ("stalled", "diverged") else last).potential
