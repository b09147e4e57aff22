"""The simplest line that explains a record: add the change that gains most, and drop what is idle.

A change must lower χ² by more than chance could at any of the places that were tried. Its load is
the last step of a line whose far end is left open to the search.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from carleman_engine.inversion.interfaces import Tick
from carleman_engine.numerics.arrays import Array
from carleman_engine.physics.sections.descent import Fitted, fit
from carleman_engine.physics.sections.hypothesis import (
    USUAL_HEIGHT,
    Hypothesis,
    Number,
    load,
    place,
)
from carleman_engine.physics.sections.model import Evaluation, LineModel
from carleman_engine.physics.sections.reading import TOLERANCE
from carleman_engine.physics.sections.scan import Proposal, scan
from carleman_engine.results.features import LEAST_HEIGHT
from carleman_engine.unknowns.changes import END, FIRST_CHANGE, REFLECTION

# In χ², beyond the largest of the chance gains. One record in about 500 then gets a false change.
MARGIN = 9.0
# A width is one more number, and one more choice.
WIDTH_COST = 5.0
# Where the model errs, a change must explain this share of what is left. Finer ones would be many.
LEAST_SHARE = 0.02
# What is unexplained is no noise, but may be matched by chance too. It counts with this share.
LEAST_CHANCE = 0.25
# Changes that are taken out in turn to find a better one, and that are tried with soft edges.
TRIES, MOST_SOFTENED = 4, 8
# In radians of the highest frequency, the width from which an edge is no longer sharp. And in χ²,
# what two such widths gain by chance once in 50.
SOFT, SOFT_BY_CHANCE = 2.0, 8.0
# Of the cost of a step. A smaller gain is within what a fit leaves when it stops.
LEAST_GAIN = 0.05
# Of the domain. The search looks this far for an end, so that it can tell of one beyond it.
FURTHEST = 1.5
# Two edges within so many radians of the highest frequency may be one piece, or one ramp.
NEAR = 12.0
# Each band of a two-port's start is this many times the one before, from about one wavelength.
FIRST_BAND, BAND_GROWTH = 6.0, 3.0
# No first guess at a height goes further, as a linear one overshoots beside a strong echo.
BOLDEST = 2.0
# The fit is weighed anew while that takes the variance down to less than this share.
REWEIGHED = 0.7


class Search:
    def __init__(self, model: LineModel, tick: Tick, report: Callable[[Fitted], None]) -> None:
        self.model, self._tick, self._report, reading = model, tick, report, model.reading
        self.reach = min(FURTHEST, reading.reach)
        self.noise = reading.noise_variance(reading.data.ravel())
        self._floor = TOLERANCE**2 * (float(np.mean(reading.data**2)) or 1.0)
        self._unexplained = float(np.mean(reading.data**2))
        """The mean square that the best line so far leaves beyond the noise. It counts as noise, or
        the priors would have no say until all is explained."""
        self._chance = 2 * math.log(4 * reading.bandwidth * self.reach + 4) + MARGIN

    @property
    def variance(self) -> Array:
        return self.noise.ravel() + self._floor + self._unexplained

    def fit(self, line: Hypothesis) -> Fitted:
        return fit(self.model, line, self.variance, self._tick)

    def widened(self, line: Hypothesis) -> Hypothesis:
        """A two-port's speed and losses, from a widening band. Each turns by little in the next."""
        frequency, top = np.abs(self.model.reading.s), FIRST_BAND
        while (top := max(top, frequency[min(8, len(frequency) - 1)])) < frequency[-1]:
            variance = np.where(frequency[:, np.newaxis] <= top, 1e-4, np.inf) + 0 * self.noise
            line, top = (
                fit(self.model, line, variance.ravel(), self._tick).hypothesis,
                top * BAND_GROWTH,
            )
        return line

    def grown(self, line: Hypothesis, is_enough: Callable[[Hypothesis], bool]) -> Fitted:
        """With changes added until none pays, or until `is_enough`."""
        # On a line with no echo yet, the losses would only hide the echoes that are to be found.
        losses = [Number.held(value) for value in line.values[self.model.loss_rows(line)]]
        lossless = line if line.has_end else line.setting(line.outline.size, *losses)
        best = self._reweighed(self.fit(lossless))
        best = replace(best, hypothesis=line.at(best.hypothesis.values))
        while not is_enough(best.hypothesis):
            if not (better := self._with_one_more(best) or self._with_one_other(best)):
                break
            best = self.simplified(self._reweighed(better))
            self._report(best)
        return self._reweighed(self.fit(best.hypothesis))

    def grown_without_loss(
        self, line: Hypothesis, is_enough: Callable[[Hypothesis], bool]
    ) -> Fitted:
        """The losses are freed only when the changes have been found."""
        losses = list(map(Number._make, line.table[self.model.loss_rows(line)]))
        lossless = line.setting(line.outline.size, *[Number.held(0.0)] * len(losses))
        found = self.grown(lossless, is_enough).hypothesis
        return self._reweighed(self.fit(found.setting(found.outline.size, *losses)))

    def simplified(self, best: Fitted) -> Fitted:
        while True:
            trials = (self.fit(trial) for trial in self._simpler(best))
            if not (simpler := next((each for each in trials if self.gain(best, each) > 0), None)):
                return best
            best = simpler

    def gain(self, before: Fitted, after: Fitted) -> float:
        """In χ², less the cost of the further changes."""
        further = self._complexity(after.hypothesis) - self._complexity(before.hypothesis)
        return before.chi_square - after.chi_square - self.unit * further

    @property
    def is_explained(self) -> bool:
        return not self._unexplained

    def is_sharp(self, best: Fitted) -> bool:
        """Whether the record gives no hint that any change is gradual."""
        least = SOFT / self.model.reading.bandwidth
        return "ramp" not in best.hypothesis.outline.kinds and not any(
            trial.chi_square < best.chi_square - SOFT_BY_CHANCE
            and trial.hypothesis.changes[-1, 2] > least
            for trial in map(self.fit, self._as_ramps(best))
        )

    @property
    def noise_share(self) -> float:
        return float(np.sqrt(self.noise.sum() / (np.sum(self.model.reading.data**2) or 1.0)))

    @property
    def unit(self) -> float:
        """What one step must gain in χ²."""
        allowed = LEAST_SHARE * self._unexplained + self._floor / 4
        noise_share = max(float(np.mean(1 - self._unexplained / self.variance)), LEAST_CHANCE)
        return self._chance * noise_share + float(np.sum(allowed / self.variance))

    def _complexity(self, line: Hypothesis) -> float:
        widths = sum(kind != "step" for kind in line.outline.kinds)
        return len(line.outline.kinds) + line.has_end + widths * WIDTH_COST / self._chance

    def _reweighed(self, fitted: Fitted) -> Fitted:
        """An estimate of the noise may be a tenth off, and chance adds four of its deviations."""
        while True:
            before, self.noise = self.variance, self.model.reading.noise_variance(fitted.residual)
            known, squares = self.noise.ravel() + self._floor, fitted.residual**2
            is_noise = np.mean(squares / known) <= 1.1 + 4 * math.sqrt(2 / len(known))
            excess = np.average(squares - known, weights=1 / (known + squares.mean()))
            self._unexplained = 0.0 if is_noise else max(float(excess), self._floor)
            fitted = self.fit(fitted.hypothesis)
            if not np.mean(self.variance / before) < REWEIGHED:
                return fitted

    @property
    def is_far_off(self) -> bool:
        """Whether more is left than the noise. Less is not worth the dearer moves."""
        return self._unexplained > float(self.noise.mean()) + self._floor

    def _with_one_more(self, best: Fitted) -> Fitted | None:
        found = self._best_of(best, self._additions(best))
        if found and len(found.hypothesis.changes) > len(best.hypothesis.changes):
            line, (_, _, width) = found.hypothesis, found.hypothesis.changes[-1]
            seen = (
                min(width * self.model.reading.bandwidth, 1)
                if line.outline.kinds[-1] == "piece"
                else 1
            )
            is_new_end = line.values[END] > best.hypothesis.values[END] + self.model.narrowest
            found = found if is_new_end or seen * line.heights[-1] > LEAST_HEIGHT else None
        if found or not (self.is_explained or self.is_far_off):
            return found
        return self._best_of(best, self._as_ramps(best))

    def _with_one_other(self, best: Fitted) -> Fitted | None:
        """An early change may have taken a shape that only mimics the right one."""
        line = best.hypothesis
        for number in range(len(line.changes))[: TRIES * self.is_far_off]:
            if other := self._best_of(best, self._additions(self.fit(line.without(number)))):
                return other
        return None

    def _best_of(self, present: Fitted, lines: Iterator[Hypothesis]) -> Fitted | None:
        best = max(map(self.fit, lines), key=lambda each: self.gain(present, each), default=None)
        return best if best and self.gain(present, best) > LEAST_GAIN * self.unit else None

    def _opened(self, line: Hypothesis) -> Hypothesis:
        """A line on which any place can be tried."""
        is_open = line.table[REFLECTION, 2] or not line.has_end
        return line.going_on(self.reach, self.model.sign, self.model.narrowest) if is_open else line

    def _additions(self, best: Fitted) -> Iterator[Hypothesis]:
        """The change of each kind that gains most in one linear step, with all else free."""
        model, variance, line = self.model, self.variance, self._opened(best.hypothesis)
        white, proposals = best.residual / np.sqrt(variance), self._beside_edges(line)
        for order in model.reading.orders:
            proposals += scan(model, line, best.residual, variance, order)
        proposals = [each for each in proposals if each.place >= model.reading.nearest]
        trying = line
        for kind, at, width in proposals:
            trying = trying.adding(kind, at, 0.0, width, model.narrowest)
        sizes = slice(line.outline.size + 1, trying.outline.size, 3)
        scales = trying.table[sizes, 2]
        rows = Evaluation(model, trying).rows(sizes) * scales[:, np.newaxis] / np.sqrt(variance)
        cross = rows @ best.rows.T
        alone = np.sum(rows**2, axis=1)
        powers = alone - np.sum(cross @ best.covariance * cross, axis=1)
        powers, pulls = np.maximum(powers, 0) + 1, rows @ white + cross @ best.remaining
        unit = self.unit
        costs = [1 + (each.kind != "step") * WIDTH_COST / self._chance for each in proposals]
        gains = np.nan_to_num(pulls**2 / powers) - unit * np.array(costs)
        yield from self._with_matched_end(best.hypothesis)
        leaders = {proposals[number].kind: number for number in np.argsort(gains).tolist()}
        for number in leaders.values():
            # A fit also moves the change, and may gain more than the linear step.
            if gains[number] > max(-unit / 3, gains.max() / 10 - unit):
                kind, at, width = proposals[number]
                # The height that it would have by itself. Its fit moves the others along.
                height = np.clip(
                    -USUAL_HEIGHT * pulls[number] / (alone[number] + 1), -BOLDEST, BOLDEST
                )
                size = height * (width if kind == "piece" else 1)
                added = line.adding(kind, at, size, width, model.narrowest)
                yield added.ended(model.sign) if line is not best.hypothesis else added

    def _with_matched_end(self, line: Hypothesis) -> Iterator[Hypothesis]:
        """Loss leaves a line off its load at low frequencies, so even this end may show."""
        if not line.has_end and line.values[self.model.loss_rows(line)].any():
            last = float(np.max(line.changes[:, 0] + line.changes[:, 2] / 2, initial=0))
            yield line.ending(
                place((last + min(self.reach, 1.0)) / 2 if last < 1 else last), load(0.0)
            )

    def _beside_edges(self, line: Hypothesis) -> list[Proposal]:
        """The scan misses what the present changes nearly mimic."""
        width, proposals = 2 / self.model.reading.bandwidth, []
        for kind, (at, _, span) in zip(line.outline.kinds, line.changes, strict=True):
            if kind == "step":
                proposals += [Proposal("piece", at + side * width / 2, width) for side in (-1, 1)]
            else:
                proposals += [Proposal("step", at + side * span / 2, 0.0) for side in (-1, 1)]
        end = line.values[END]
        return [*proposals, Proposal("piece", width / 2, width), Proposal("ramp", end / 2, end)]

    def _as_ramps(self, best: Fitted) -> Iterator[Hypothesis]:
        """A sharp edge has no derivative in its width, so only a fit can tell if it has one."""
        line, narrowest = best.hypothesis, self.model.narrowest
        for number in np.argsort(-line.heights)[:MOST_SOFTENED].tolist():
            (at, size, width), others = line.changes[number], line.without(number)
            soft = max(SOFT / self.model.reading.bandwidth, width / 2)
            if line.outline.kinds[number] == "step":
                yield others.adding("ramp", at, size, soft, narrowest)
            elif line.outline.kinds[number] == "piece" and width > soft:
                rising = others.adding("ramp", at - width / 2, size / width, soft, narrowest)
                yield rising.adding("ramp", at + width / 2, -size / width, soft, narrowest)

    def _simpler(self, best: Fitted) -> Iterator[Hypothesis]:
        line, model = best.hypothesis, self.model
        changes, kinds, near = line.changes, line.outline.kinds, NEAR / model.reading.bandwidth
        # A linear guess at the loss may be too high, where the others must move far to make it up.
        is_idle = line.values**2 < 3 * self.unit * best.deviations**2
        for number in np.flatnonzero(is_idle[FIRST_CHANGE + 1 : line.outline.size : 3]).tolist():
            yield line.without(number)
        if line.has_end and is_idle[REFLECTION]:
            yield line.setting(END, Number.held(self.reach), Number.held(0.0)).ended(model.sign)
        steps = sorted(
            (k for k, kind in enumerate(kinds) if kind == "step"), key=lambda k: changes[k, 0]
        )
        for first, second in pairwise(steps):
            (here, up, _), (there, down, _) = changes[first], changes[second]
            others, width = line.without(first, second), max(there - here, model.narrowest)
            if abs(up + down) < 0.3 * abs(up - down):
                area = width * (up - down) / 2
                yield others.adding("piece", (here + there) / 2, area, width, model.narrowest)
            elif width < near:
                yield others.adding(
                    "ramp", (here + there) / 2, up + down, 2 * width, model.narrowest
                )
        for number, (kind, (at, size, width)) in enumerate(zip(kinds, changes, strict=True)):
            if kind == "ramp" and width < near / 2:
                stepped = line.without(number).adding("step", at, size, 0.0, model.narrowest)
                yield stepped if line.has_end else stepped.ended(model.sign)
