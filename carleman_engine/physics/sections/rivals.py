"""The line as it was described, against the line that the search found with no regard to that.

The rivals are another length or speed, another far end, and another size of drive.
"""

import math
from typing import NamedTuple

from carleman_engine.errors import Notice
from carleman_engine.physics.sections.descent import Fitted
from carleman_engine.physics.sections.hypothesis import Hypothesis, Number, place
from carleman_engine.physics.sections.reading import GAIN
from carleman_engine.physics.sections.search import Search
from carleman_engine.problem.document import Problem
from carleman_engine.problem.wording import coordinate
from carleman_engine.unknowns.changes import END, JOINT, REFLECTION

REFLECTIONS = {"free": 1.0, "fixed": -1.0, "absorbing": 0.0, "port": 0.0}
MOST_MENDED = 0.07
"""Of the travel time. A length or a speed that is 6% off is within it, either way."""
TRAVEL_TIME = Number.about(1.0, MOST_MENDED / 2)
# Of the travel time. A smaller difference is within any data sheet's figure, and is not mentioned.
NOTABLE = 2e-3
# A real end reflects within this of its kind. Beyond the second, no line goes on behind it.
NEARLY, OPAQUE = 0.15, 0.9
# A reflection below this may be the form of the loss, and says nothing of where the line ends.
FAINT = 0.02
# A reflection beyond this is of a hard end, which no smooth change mimics.
HARD = 0.5
# A rival is far better if it gains this much in χ². Chance does once in 100,000 records.
FAR_BETTER = 20.0
# A drive that is off by more than this share was misstated. Less is the instrument's gain.
MOST_GAIN = 0.08
ANY_GAIN = Number.about(0.0, 0.5, low=-0.999)
# As logarithms. A jump at the port beyond the first is more than a usual gain would mimic. Where
# the record cannot tell one beyond the second from a misstated drive, the user must know.
SMALL_JOINT, LARGE_JOINT = 0.02, 0.1


class Ruling(NamedTuple):
    best: Fitted
    fills_domain: bool = False
    """Whether the far end is taken to be the domain's."""
    notices: tuple[Notice, ...] = ()
    may_be_gradual: bool = False
    """Whether what speaks against the stated end might be the tail of a smooth change."""

    @property
    def is_refuted(self) -> bool:
        return any(notice.code == "poor_fit" for notice in self.notices)


def has_joint(found: Fitted) -> bool:
    """Whether the line starts off its reference, as it seems to if the drive is misstated."""
    return bool(abs(found.hypothesis.values[JOINT]) > SMALL_JOINT)


def with_any_drive(line: Hypothesis, dials: int) -> Hypothesis:
    return line.setting(GAIN - dials, ANY_GAIN).setting(JOINT, Number.held(0.0))


def rule_on_drive(
    search: Search, problem: Problem, with_joint: Hypothesis, with_gain: Hypothesis, pointer: str
) -> Ruling:
    """Between a line that starts off its reference, and a drive of another size."""
    stated, rival = search.fit(with_joint), search.fit(with_gain)
    factor = 1 + rival.hypothesis.values[GAIN - len(search.model.reading.dials)]
    if _is_far_better(search, rival, stated):
        if abs(factor - 1) <= MOST_GAIN:
            message = f"The record calls for a gain of {factor:.3g}. That was allowed for."
            return Ruling(rival, notices=(Notice("calibrated", message, pointer),))
        cause = f"The drive seems to be {factor:.3g} times the stated one."
        remedy = 'Correct it or flux_scale, or give "unknown" for it.'
        return Ruling(rival, notices=(_refuted(cause, remedy, pointer),))
    joint = stated.hypothesis.values[JOINT]
    if (
        abs(joint) <= LARGE_JOINT
        or abs(factor - 1) <= MOST_GAIN
        or _is_far_better(search, stated, rival)
    ):
        return Ruling(stated)
    message = (
        f"The {problem.unknown} starts at {math.exp(joint):.3g} times its reference. A line that "
        f"starts at the reference fits as well, with a drive of {factor:.3g} times the stated one. "
        "Check the drive's size."
    )
    return Ruling(stated, notices=(Notice("ambiguous", message, pointer),))


def rule_on_end(search: Search, problem: Problem, found: Fitted) -> Ruling:
    """`found` may end anywhere, in any load."""
    is_stated_matched = REFLECTIONS.get(problem.faces[1]) == 0
    is_weak = abs(found.hypothesis.values[REFLECTION]) < HARD
    ruling = _rule_on_end(search, problem, found)
    return ruling._replace(may_be_gradual=is_stated_matched and is_weak and ruling.is_refuted)


def _rule_on_end(search: Search, problem: Problem, found: Fitted) -> Ruling:
    line, kind = found.hypothesis, problem.faces[1]
    at, reflection = line.values[[END, REFLECTION]]
    if kind == "unknown":
        return _rule_on_domain(problem, found)
    is_near = line.has_end and abs(at - 1) <= MOST_MENDED
    is_alike = line.has_end and abs(reflection - REFLECTIONS[kind]) < NEARLY
    trials = [search.fit(each) for each in _as_stated(search, line, kind, is_near)]
    stated = min(trials, key=lambda each: -search.gain(found, each), default=None)
    # An end that reflects next to nothing has no place to get wrong.
    is_matched = is_alike and not REFLECTIONS[kind]
    if stated and (is_matched or not _is_far_better(search, found, stated)):
        return mended(search, problem, search.simplified(stated))
    if is_near and is_alike:
        return mended(search, problem, found)
    if not (line.has_end or REFLECTIONS[kind]):
        return _rule_on_domain(problem, found)
    if is_alike:
        cause = (
            f"The far end seems to be at x = {_shown(problem, at)}, or else wave_speed is "
            f"{problem.mean_speed / at:.4g}."
        )
        remedy = 'Correct either, or give a generous domain with "x_high": "unknown".'
        return Ruling(found, notices=(_refuted(cause, remedy, "/problem/domain"),))
    fitting = [name for name, value in REFLECTIONS.items() if abs(reflection - value) < NEARLY]
    seen = (
        f"reflects {reflection:.2f} at x = {_shown(problem, at)}"
        if line.has_end
        else "sends no echo"
    )
    cause = f"The far end is given as {kind}, but it {seen}."
    word = fitting[0] if fitting and (is_near or not line.has_end) else "unknown"
    remedy = f'Give "x_high": "{word}" in boundaries.'
    return Ruling(found, notices=(_refuted(cause, remedy, "/problem/boundaries/x_high"),))


def _rule_on_domain(problem: Problem, found: Fitted) -> Ruling:
    line = found.hypothesis
    at, reflection = line.values[[END, REFLECTION]]
    furthest = max([at * (abs(reflection) > FAINT), *line.changes[line.heights > 2 * FAINT, 0]])
    if furthest <= 1:
        return Ruling(found)
    cause = f"The line goes on to x = {_shown(problem, furthest)}, beyond the domain."
    return Ruling(found, notices=(_refuted(cause, "Lengthen it.", "/problem/domain"),))


def mended(search: Search, problem: Problem, best: Fitted) -> Ruling:
    """For a line that ends where the domain does, whatever its travel time."""
    at, doubt = best.hypothesis.values[END], best.deviations[END]
    speed, length = f"{problem.mean_speed / at:.4g}", _shown(problem, at)
    if abs(at - 1) > MOST_MENDED:
        cause = f"The travel time is that of wave_speed {speed}, or of an end at x = {length}."
        return Ruling(best, True, (_refuted(cause, "Correct either.", "/problem/wave_speed"),))
    if abs(at - 1) <= max(NOTABLE, 3 * doubt, search.model.dispersion(best.hypothesis)):
        return Ruling(best, True)
    message = (
        f"The wave takes {abs(at - 1):.1%} {'longer' if at > 1 else 'less time'} than stated. So "
        f"wave_speed was taken to be {speed}. If the speed was right, the line ends at "
        f"x = {length} instead, and each place is off in proportion. Its deviation allows for that."
    )
    return Ruling(best, True, (Notice("calibrated", message, "/problem/wave_speed"),))


def _as_stated(search: Search, line: Hypothesis, kind: str, is_near: bool) -> list[Hypothesis]:
    """With the stated end in place of the one found, and with it behind that."""
    load, in_port, model = Number.held(REFLECTIONS[kind]), kind == "port", search.model
    lines = []
    if is_near and kind != "absorbing":
        lines.append(line.ending(place(line.values[END]), load, in_port=in_port))
    if abs(line.values[REFLECTION]) < OPAQUE:
        longer = line.going_on(search.reach, model.sign, model.narrowest)
        lines.append(
            longer.ending(
                TRAVEL_TIME if kind != "absorbing" else Number.held(1.0), load, in_port=in_port
            )
        )
    return lines


def _is_far_better(search: Search, rival: Fitted, stated: Fitted) -> bool:
    return search.gain(stated, rival) > FAR_BETTER


def _shown(problem: Problem, travel_time: float) -> str:
    low, high = problem.domain[0]
    return coordinate(low + float(f"{travel_time * (high - low):.4g}"))


def _refuted(cause: str, remedy: str, pointer: str) -> Notice:
    message = f"The problem as stated does not explain the record. {cause} The result assumes that."
    return Notice("poor_fit", f"{message} {remedy}", pointer)
