"""What the keys of a problem ask of each other."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from carleman_engine.errors import Fault
from carleman_engine.problem.boundaries import FACES, Face, Kind
from carleman_engine.problem.field import Field
from carleman_engine.problem.signals import Pulse

# Along each axis. It finds a sign that is wrong over any part of the body that a grid would see.
_PROBES = {1: 2001, 2: 65, 3: 17}
# The bounds keep squares and quotients within floating point.
SMALLEST, LARGEST = 1e-30, 1e30

Domain = tuple[tuple[float, float], ...]


class Keys(Protocol):
    """The part of a problem that these checks read."""

    @property
    def domain(self) -> Domain: ...

    @property
    def pulses(self) -> tuple[Pulse, ...]: ...

    @property
    def faces(self) -> tuple[Kind, ...]: ...


def probe(field: Field, domain: Domain) -> np.ndarray:
    return field.on_grid([np.linspace(*side, _PROBES[len(domain)]) for side in domain])


def positive_faults(name: str, field: Field, domain: Domain) -> Iterator[Fault]:
    values = probe(field, domain)
    if not values.min() > 0:
        yield Fault(
            f"/{name}", f"This must be greater than 0 everywhere, but falls to {values.min():g}."
        )
    elif values.min() < SMALLEST or values.max() > LARGEST:
        yield Fault(f"/{name}", f"Give values whose size is from {SMALLEST:g} to {LARGEST:g}.")


def face_faults(problem: Keys, named: dict[str, list[Face]]) -> Iterator[Fault]:
    """`named` has the faces that `boundaries` and `incident` list."""
    dimension = len(problem.domain)
    for key, faces in named.items():
        for face in faces:
            number = FACES.index(face)
            if number >= 2 * dimension:
                yield Fault(f"/{key}/{face}", f"A {dimension}D domain has no such face. Remove it.")
            elif key == "incident" and problem.faces[number] != "port":
                yield Fault(
                    f"/{key}/{face}",
                    f"A wave can enter only through a port, and {face} is {problem.faces[number]}. "
                    f'Add "boundaries": {{"{face}": "port"}}.',
                )
    if dimension > 1 and (kinds := {"port", "absorbing"} & set(problem.faces)):
        yield Fault(
            "/boundaries", f"A face can be {min(kinds)} only in 1D. Use fixed or free faces."
        )


def pulse_faults(problem: Keys) -> Iterator[Fault]:
    for index, pulse in enumerate(problem.pulses):
        pointer = f"/pulses/{index}/at"
        if len(pulse.at) != len(problem.domain):
            yield Fault(
                pointer, f"The domain is {len(problem.domain)}D, so give as many coordinates."
            )
            continue
        for axis, (x, (low, high)) in enumerate(zip(pulse.at, problem.domain, strict=True)):
            if not low <= x <= high:
                yield Fault(
                    pointer, f"{x:g} is outside [{low:g}, {high:g}]. Move the pulse inside."
                )
            elif x in (low, high) and problem.faces[2 * axis + (x == high)] == "fixed":
                yield Fault(
                    pointer,
                    "A pulse on a fixed face moves nothing. Move it inside, make the face free, "
                    "or drive the face with boundary_value.",
                )
