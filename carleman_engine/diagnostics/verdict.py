"""The one verdict on what a field leaves of a record, for every method and physics."""

from typing import NamedTuple

from carleman_engine.errors import Notice
from carleman_engine.problem.document import Problem
from carleman_engine.problem.wording import as_words
from carleman_engine.records.traces import Over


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
        return Notice(
            "model_error",
            f"The record differs from the model by about {100 * share:.2g}% of its size, beyond "
            "its noise, as those of real objects do. That is counted in the band. If you expected "
            "less, check the domain, wave_speed and boundaries, and leave damping out to have the "
            "loss fitted.",
        )
    name = as_words(problem.unknown)
    amount = f"{float(f'{100 * share:.2g}'):g}% of" if share < 10 else "far more than"
    drive = "the drive" if problem.starts_undisplaced else "initial_displacement"
    suspects = (
        "the columns, and that the time factor is exp(+iωt)"
        if over == "frequency"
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
