"""The medium around the object, and the object's contrast with it.

At the angular frequency ω the equation is ΔW + k² W = −f / c², with k² = (ω² − iγω − Q) / c².
All is in scaled units.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.consistency import probe
from carleman_engine.problem.document import Problem
from carleman_engine.problem.unknown import UnknownName
from carleman_engine.problem.wording import as_words
from carleman_engine.unknowns.maps import FieldMap, Ratios, field_map
from carleman_engine.waves.open.green import wavenumber

NAMES: tuple[UnknownName, ...] = ("wave_speed", "potential", "damping")
# The departure is 1 less the permittivity, which stays above a hundredth.
SPEED_RATIOS = Ratios(slope=0.5, most=10, is_slowness=True)

Values = Mapping[UnknownName, Array | float]


def squared_wavenumber(omega: float, values: Values) -> ComplexArray:
    free = omega**2 - 1j * omega * values["damping"] - values["potential"]
    return np.asarray(free / values["wave_speed"] ** 2)


@dataclass(frozen=True)
class OpenMedium:
    """Departures are a list with an array for each unknown, at the nodes of a grid."""

    outside: dict[UnknownName, float]
    maps: tuple[FieldMap, ...]
    """Of the unknowns."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Raises InputError."""
        for name in ("section", "impedance"):
            if name in problem.unknowns or getattr(problem, name) is not None:
                key = "unknown" if name in problem.unknowns else name
                raise InputError.at(
                    f"/problem/{key}",
                    f"Only 1D problems can have a {name}. A survey can find the wave_speed, the "
                    "potential and the damping.",
                )
        maps, outside = {name: field_map(problem, name, SPEED_RATIOS) for name in NAMES}, {}
        for name, each in maps.items():
            field = problem.field(name)
            assert field is not None
            values = probe(field, problem.domain)
            if np.ptp(values) > 1e-9 * np.abs(values).max():
                raise InputError.at(
                    f"/problem/{name}",
                    f"In a survey this is the {as_words(name)} all around the object, so give one "
                    "number. List it in `unknown` to find how it varies.",
                )
            outside[name] = float(values.mean()) / each.unit
        return cls(outside, tuple(maps[name] for name in problem.unknowns))

    def wavenumber(self, omega: float) -> complex:
        # At the cut-off of a potential, G has no limit in the plane.
        return wavenumber(complex(squared_wavenumber(omega, self.outside)) or 1e-12 * omega**2)

    def contrast(self, omega: float, grid: Grid, departures: Sequence[Array]) -> ComplexArray:
        """V, for all nodes in a row."""
        inside = squared_wavenumber(omega, self._values(grid, departures))
        return np.asarray(inside - squared_wavenumber(omega, self.outside)).ravel()

    def slopes(self, omega: float, grid: Grid, departures: Sequence[Array]) -> ComplexArray:
        """Unknowns × nodes: the derivative of V in each departure."""
        values = self._values(grid, departures)
        speed = values["wave_speed"]
        slopes = {
            "wave_speed": -2 * squared_wavenumber(omega, values) / speed,
            "potential": -1 / speed**2,
            "damping": -1j * omega / speed**2,
        }
        rows = [
            np.broadcast_to(slopes[each.name] * each.derivative(grid, departure), grid.shape)
            for each, departure in zip(self.maps, departures, strict=True)
        ]
        return np.array(rows, dtype=complex).reshape(len(rows), -1)

    def _values(self, grid: Grid, departures: Sequence[Array]) -> Values:
        pairs = zip(self.maps, departures, strict=True)
        return {**self.outside, **{each.name: each.values(grid, moved) for each, moved in pairs}}
