"""What the keys of a problem ask of each other."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from carleman_engine.errors import Fault
from carleman_engine.problem.boundaries import FACES, Face, Kind
from carleman_engine.problem.field import Field
from carleman_engine.problem.field_spec import as_spec
from carleman_engine.problem.samples import Samples
from carleman_engine.problem.settings import Settings
from carleman_engine.problem.signals import Pulse
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.problem.wording import coordinate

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

    @property
    def dimension(self) -> int: ...

    @property
    def settings(self) -> Settings: ...

    @property
    def unknown(self) -> UnknownName: ...

    @property
    def unknowns(self) -> tuple[UnknownName, ...]: ...

    @property
    def potential_bound(self) -> float | None: ...

    @property
    def range(self) -> tuple[float | None, float | None] | None: ...

    @property
    def limits(self) -> tuple[float, float]: ...

    @property
    def section(self) -> object: ...

    @property
    def impedance(self) -> object: ...


def probe(field: Field, domain: Domain, times: np.ndarray | None = None) -> np.ndarray:
    """Raises InputError where the field is not finite."""
    return field.on_grid([np.linspace(*side, _PROBES[len(domain)]) for side in domain], times)


def positive_faults(name: str, field: Field, domain: Domain) -> Iterator[Fault]:
    values = probe(field, domain)
    if not values.min() > 0:
        yield Fault(
            f"/{name}", f"This must be greater than 0 everywhere, but falls to {values.min():g}."
        )
    elif values.min() < SMALLEST or values.max() > LARGEST:
        yield Fault(f"/{name}", f"Give values whose size is from {SMALLEST:g} to {LARGEST:g}.")


def damping_faults(spec: object, field: Field, domain: Domain) -> Iterator[Fault]:
    """A spline may dip below samples that do not."""
    given = as_spec(spec)
    values = given.values if isinstance(given, Samples) else probe(field, domain)
    if values.min() < 0:
        yield Fault("/damping", f"Give a damping of at least 0. This falls to {values.min():g}.")


def face_faults(problem: Keys, named: dict[str, list[Face]]) -> Iterator[Fault]:
    """`named` has the faces that `boundaries` and `incident` list."""
    dimension = len(problem.domain)
    if "unknown" in problem.faces and (dimension > 1 or problem.faces[0] == "unknown"):
        yield Fault(
            "/boundaries",
            "Only the far end of a line can be unknown. Give the near one, as in "
            '{"x_low": "port", "x_high": "unknown"}.',
        )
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
    if dimension > 1 and "port" in problem.faces:
        yield Fault(
            "/boundaries", "A face can be a port only in 1D. Use fixed, free or absorbing faces."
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
                side = f"[{coordinate(low)}, {coordinate(high)}]"
                yield Fault(pointer, f"{coordinate(x)} is outside {side}. Move the pulse inside.")
            elif x in (low, high) and problem.faces[2 * axis + (x == high)] == "fixed":
                yield Fault(
                    pointer,
                    "A pulse on a fixed face moves nothing. Move it inside, make the face free, "
                    "or drive the face with boundary_value.",
                )


def settings_faults(problem: Keys) -> list[Fault]:
    return [
        Fault(
            f"/settings/{name}",
            f"The list has {len(value)} entries, but the domain is {problem.dimension}D. "
            "Give one for each axis.",
        )
        for name, value in (("cells", problem.settings.cells), ("x0", problem.settings.x0))
        if isinstance(value, list) and len(value) != problem.dimension
    ]


def unknown_faults(problem: Keys) -> Iterator[Fault]:
    sized = [
        name
        for name in ("section", "impedance")
        if getattr(problem, name) is not None or name in problem.unknowns
    ]
    if sized and problem.dimension > 1:
        key = "unknown" if sized[0] in problem.unknowns else sized[0]
        yield Fault(f"/{key}", f"The {sized[0]} belongs to 1D bodies only. Remove it.")
    elif len(sized) == 2:
        other = "impedance" if problem.unknown == "section" else "section"
        yield Fault(f"/{other}", "A body has a section A or an impedance c/A. Give only one.")
    if problem.potential_bound and problem.unknown != "potential":
        yield Fault("/potential_bound", f"The unknown is the {problem.unknown}. Give `range`.")
    low, high = problem.range or (None, None)
    if low is not None and high is not None and low >= high:
        yield Fault("/range", f"{low:g} must be below {high:g}: [low, high].")
    elif problem.unknown != "potential" and high is not None and high <= 0:
        yield Fault("/range", f"The {problem.unknown} is positive, so the high end must be too.")
    elif (bound := problem.potential_bound) and problem.limits[0] >= problem.limits[1]:
        yield Fault(
            "/range",
            f"potential_bound allows only values from {-bound:g} to {bound:g}, and the range "
            "lies outside them. Raise potential_bound, or remove it.",
        )
