"""The one verdict on what a field leaves of a record, for every method and physics."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import Problem
from carleman_engine.problem.wording import as_words
from carleman_engine.records.traces import Over

# A remainder below the first share is usual in a real object, and one above the second is not.
SLIGHT, LARGE = 0.01, 0.05
# A record is flat if its variance is within this factor of its noise's, and the second number of
# chance's deviations.
FLAT, CHANCE = 1.3, 5
# A flat record is a signal all the same if the wave that was expected is within this share of it.
EXPECTED = 0.1


class Remainder(NamedTuple):
    share: float = 0.0
    """Of the record's size, beyond its noise and the solver's error. 0 if those explain it."""
    usable: float = 0.0
    """The share up to which the band of this physics counts such an error."""
    cause: str | None = None
    """One or two sentences, where the residual shows one."""

    @property
    def is_counted(self) -> bool:
        return 0 < self.share < self.usable


def verdict(problem: Problem, remainder: Remainder, over: Over = "time") -> Notice | None:
    share, _, cause = remainder
    if share == 0:
        return None
    if remainder.is_counted:
        return Notice("model_error", _model_error(share, problem))
    name = as_words(problem.unknown)
    amount = f"{float(f'{100 * share:.2g}'):g}% of" if share < 10 else "far more than"
    drive = "the drive" if problem.starts_undisplaced else "initial_displacement"
    suspects = (
        "the columns, and that the time factor is exp(+iωt)"
        if over != "time"
        else f"{drive}, the other known fields, `measured`, the sensors and the record's sign"
    )
    return Notice(
        "poor_fit",
        f"This {name} does not explain the record: beyond the noise, it is off by {amount} the "
        "record's size. Do not rely on it or on its band. "
        + (f"{cause} Otherwise check" if cause else "Check")
        + f" the domain, wave_speed, boundaries, the units, {suspects}. If they are right, the "
        f"{name} is too strong or too fine for this grid, or `noise` is too low.",
    )


def no_signal(records: Sequence[tuple[Array, Array]], fitted: Sequence[Array]) -> Notice | None:
    """Each record is its data and their noise's variance, rows × channels, with its fitted wave."""
    for (data, variance), wave in zip(records, fitted, strict=True):
        data, wave = data.reshape(variance.shape), wave.reshape(variance.shape)
        moves = np.sum(np.var(data, axis=0)) > np.sum(variance.mean(axis=0)) * (
            FLAT + CHANCE * np.sqrt(2 / data.size)
        )
        level = data.mean(axis=0)
        is_still_wave = np.linalg.norm(wave - level) < EXPECTED * np.linalg.norm(wave)
        if moves or (is_still_wave and np.mean(level**2) > CHANCE**2 * variance.mean()):
            return None
    return Notice(
        "poor_fit",
        "The record holds nothing but noise, as that of an unplugged sensor would. Do not rely on "
        "the result or on its band. Check the sensor, `columns`, and that the drive falls within "
        "the record.",
        "/measurement",
    )


def each_once(notices: Iterable[Notice | None]) -> tuple[Notice, ...]:
    """Notices of a poor fit that name a key replace those that do not, and any slighter error."""
    listed = list(dict.fromkeys(filter(None, notices)))
    poor = [notice for notice in listed if notice.code == "poor_fit"]
    kept = [notice for notice in poor if notice.pointer] or poor
    dropped = {"poor_fit", "model_error"} if poor else set()
    return tuple(notice for notice in listed if notice.code not in dropped or notice in kept)


def _model_error(share: float, problem: Problem) -> str:
    size = f"Beyond its noise, the record differs from the model by {100 * share:.2g}% of its size."
    if share < SLIGHT:
        return f"{size} That is slight, and is counted in the band."
    remark = "That is much, even for a real object. " * (share > LARGE)
    has_loss = problem.dimension == 1 and problem.damping is not None
    loss = ", and leave damping out to have the loss fitted" * has_loss
    return (
        f"{size} {remark}The band is widened for it, but does not allow for a wrong problem. Check "
        f"the domain, wave_speed and boundaries{loss}."
    )
