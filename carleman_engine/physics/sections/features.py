"""A line's steps, short spots and end, each with the doubt of its place and its size."""

from typing import NamedTuple

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.results.features import Feature, with_deviations, with_slip, worth_listing
from carleman_engine.unknowns.changes import END, FIRST_CHANGE, REFLECTION
from carleman_engine.unknowns.sections import Sections

# A change shows its width if that is known to this share. Edges that are fewer radians of the
# highest frequency apart than the second are one feature.
KNOWN_WIDTH, APART = 0.15, 2.0
# Of the domain: so far beside an edge, the level is read.
BESIDE = 1e-9
# Across a feature, for its area.
SAMPLES = 64


class _Span(NamedTuple):
    """From one side of a change to another: −1 is its near edge, and 1 its far one."""

    change: int
    first: int
    last: int

    def ends(self, changes: Array) -> Array:
        place, _, width = changes[self.change]
        return np.asarray(place + np.array([self.first, self.last]) * width / 2)


def find_features(
    sections: Sections, part: Array, ways: Array, bandwidth: float, *, has_end: bool
) -> list[Feature]:
    """By position. `ways` are independent errors × the slice `part`, of one deviation each."""
    best, spread = sections.numbers(part), np.linalg.norm(ways, axis=0) * sections.deviations
    groups = _groups(sections, best, spread, APART / bandwidth)

    def listed(part: Array) -> list[Feature]:
        numbers = sections.numbers(part)
        found = [_feature(sections, numbers, group) for group in [[], *groups]]
        level = _level(sections, numbers, numbers[END] - BESIDE)
        end = {"position": _position(sections, numbers, numbers[END]), "before": level}
        return [*found, *[end | {"reflection": float(numbers[REFLECTION])}] * has_end]

    errors = [(listed(part + way), listed(part - way)) for way in ways]
    features, scaling = listed(part), sections.map.scaling
    for number, feature in enumerate(features):
        feature |= with_deviations([(after[number], before[number]) for after, before in errors])
    features = worth_listing(features, scaling.length / bandwidth)
    return with_slip(features, sections.stretch(best) - 1, scaling.domain[0][0])


def _groups(sections: Sections, numbers: Array, spread: Array, apart: float) -> list[list[_Span]]:
    """A piece that shows its width has two edges."""
    changes, spans = sections.outline.changes(numbers), []
    for number, kind in enumerate(sections.outline.kinds):
        is_wide = spread[FIRST_CHANGE + 3 * number + 2] < KNOWN_WIDTH and changes[number, 2] > apart
        if kind == "piece" and is_wide:
            spans += [_Span(number, -1, -1), _Span(number, 1, 1)]
        elif kind != "drift":
            spans.append(_Span(number, -1, 1))
    groups: list[list[_Span]] = []
    for span in sorted(spans, key=lambda span: span.ends(changes).mean()):
        if groups and np.mean(span.ends(changes) - groups[-1][-1].ends(changes)) < apart:
            groups[-1].append(span)
        else:
            groups.append([span])
    return groups


def _feature(sections: Sections, numbers: Array, group: list[_Span]) -> Feature:
    """With no spans, it is the joint to the port's line."""
    outline, changes = sections.outline, sections.outline.changes(numbers)
    ends = np.array([span.ends(changes) for span in group] or [np.zeros(2)])
    first, last = ends.min() - BESIDE, ends.max() + BESIDE
    heights = [outline.heights(numbers)[span.change] + BESIDE for span in group] or [1.0]
    reference, after = sections.map.reference(sections.grid)[0], _level(sections, numbers, last)
    before = _level(sections, numbers, first) if group else float(reference)
    feature = {
        "position": _position(sections, numbers, np.average(ends.mean(axis=1), weights=heights)),
        "before": before,
        "after": after,
        "height": float(np.log(after / before)),
        "ratio_to_head": after / _level(sections, numbers, BESIDE),
    }
    length = sections.map.scaling.length / sections.stretch(numbers)
    shapes = {outline.kinds[span.change] for span in group if span.first < span.last}
    if "piece" in shapes or len(group) > 1:
        cell = (last - first) / SAMPLES
        inside = outline.departure(numbers, first + cell * (np.arange(SAMPLES) + 0.5), cell)
        excess = inside.mean() - np.log(before * after / reference**2) / 2
        feature["area"] = float(excess * (last - first) * length)
    elif "ramp" in shapes:
        feature["width"] = float((last - first) * length)
    return feature


def _level(sections: Sections, numbers: Array, place: float) -> float:
    (departure,) = sections.outline.departure(numbers, np.array([place]), BESIDE / 10)
    return float(sections.map.reference(sections.grid)[0] * np.exp(departure))


def _position(sections: Sections, numbers: Array, place: float) -> float:
    scaling = sections.map.scaling
    return float(scaling.domain[0][0] + scaling.length * place / sections.stretch(numbers))
