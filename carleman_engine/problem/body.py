"""The body that `inside` cuts out of the domain."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from carleman_engine.errors import Fault
from carleman_engine.numerics.arrays import Array, Mask
from carleman_engine.numerics.body import Body
from carleman_engine.problem.consistency import Domain, probe
from carleman_engine.problem.field import Field
from carleman_engine.problem.sampled_field import SampledField
from carleman_engine.problem.signals import Pulse

_EXAMPLE = 'as in "x^2 + y^2 < 0.25"'
# Of the longest side. The grids follow the domain, so a smaller body would get too few cells.
_LEAST_EXTENT = 0.45


def scaled_body(domain: Domain, inside: Field | None) -> Body:
    """With the low corner of the domain at the origin, and a longest side of 1."""
    low, high = np.array(domain, dtype=float).T
    length = float((high - low).max())
    sides = tuple(((high - low) / length).tolist())
    if inside is None or probe(inside, domain).all():
        return Body(sides)

    def test(points: Array) -> Mask:
        holds: Mask = inside.at(low + length * points) != 0
        return holds

    return Body(sides, test, 2 * math.ulp(np.abs(domain).max()) / length)


def body_faults(domain: Domain, inside: Field, pulses: Sequence[Pulse]) -> Iterator[Fault]:
    if cause := _why_no_body(domain, inside):
        yield Fault("/inside", cause)
        return
    for index, pulse in enumerate(pulses):
        if len(pulse.at) == len(domain):
            low, high = np.array(domain).T
            place = (np.array(pulse.at) - low) / (high - low).max()
            if not scaled_body(domain, inside).contains(place):
                yield Fault(f"/pulses/{index}/at", "`inside` is false here. Move the pulse in.")


def _why_no_body(domain: Domain, inside: Field) -> str | None:
    if len(domain) == 1:
        return "A 1D body is its `domain`. Give its ends there, and remove `inside`."
    if isinstance(inside, SampledField):
        return f"Samples give no smooth boundary. Give a condition, {_EXAMPLE}."
    values = probe(inside, domain)
    if not np.isin(values, (0, 1)).all():
        return f"Give a condition that is true in the body and false outside, {_EXAMPLE}."
    if not values.any():
        return "This is true nowhere in the domain. Check it, and that both use the same unit."
    sides = np.diff(domain).ravel()
    extents = np.ptp(np.argwhere(values), axis=0) / (np.array(values.shape) - 1) * sides
    if extents.max() < _LEAST_EXTENT * sides.max():
        return "The body fills little of the domain. Shrink `domain` to a close box around it."
    return None
