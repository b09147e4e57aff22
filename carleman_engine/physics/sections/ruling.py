"""Which searches a record gets, and which of their lines stands."""

from collections.abc import Callable

from carleman_engine.physics.sections.hypothesis import Hypothesis, Number
from carleman_engine.physics.sections.losses import LineLosses
from carleman_engine.physics.sections.rivals import (
    Ruling,
    has_joint,
    mended,
    rule_on_drive,
    rule_on_end,
    with_any_drive,
)
from carleman_engine.physics.sections.search import Search
from carleman_engine.physics.sections.trace import TraceReading
from carleman_engine.problem.document import Problem
from carleman_engine.unknowns.changes import END

# More changes than this are beyond a search that adds one at a time.
MOST_CHANGES = 40
# With more changes, more ramps, or ramps that add up to more than a factor of 2, a profile on a
# grid is the better account. The end of such a horn is no sharp echo either.
FEW_CHANGES, FEW_RAMPS, MOST_GRADUAL = 8, 2, 0.7


def rule(
    new_search: Callable[[], Search],
    problem: Problem,
    line: Hypothesis,
    losses: LineLosses,
    *,
    may_hand_over: bool,
) -> tuple[Search, Ruling]:
    """From the bare `line`. The search comes back too, as it knows the noise."""
    search = new_search()
    reading = search.model.reading
    is_enough = is_too_rich if may_hand_over else lambda line: len(line.changes) >= MOST_CHANGES
    if reading.ports == 2:
        return search, mended(search, problem, search.grown(search.widened(line), is_enough))
    line = line.setting(END, Number.held(search.reach))
    ruling = Ruling(search.grown(line, is_enough))
    found = ruling.best.hypothesis
    if losses.blur(found.values[search.model.loss_rows(found)]):
        other = new_search()
        rival = other.grown_without_loss(line, is_enough)
        search = min(search, other, key=lambda each: each.variance.sum())
        first, second = search.fit(found), search.fit(rival.hypothesis)
        ruling = Ruling(second if search.gain(first, second) > 0 else first)
    if isinstance(reading, TraceReading) and reading.has_stated_drive and has_joint(ruling.best):
        other = new_search()
        rival = other.grown(with_any_drive(line, len(reading.dials)), is_enough)
        search = min(search, other, key=lambda each: each.variance.sum())
        ruling = rule_on_drive(
            search, problem, ruling.best.hypothesis, rival.hypothesis, reading.pointer
        )
    on_end = rule_on_end(search, problem, ruling.best)
    return search, on_end._replace(notices=ruling.notices + on_end.notices)


def gradual_height(line: Hypothesis) -> float:
    return float(line.heights @ [kind == "ramp" for kind in line.outline.kinds])


def is_too_rich(line: Hypothesis) -> bool:
    kinds = line.outline.kinds
    is_smooth = kinds.count("ramp") > FEW_RAMPS or gradual_height(line) > MOST_GRADUAL
    return is_smooth or len(kinds) > FEW_CHANGES
