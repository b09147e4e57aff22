"""The Laplace transform U(x, s) of W − w0, what the sensors read of it, and the derivatives.

Times A/c², the equation is symmetric:

    (A/c²)(s² + Q) U − (A U′)′ = (A/c²)(f + w1 − Q w0 / s) + (A w0′)′ / s

With K its matrix and b its load, a reading is rᵀ U. One more solve, K λ = r, gives its derivative
in every element at once: λᵀ (∂b − ∂K U).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.waves.direction import Direction
from carleman_engine.waves.line import kernels
from carleman_engine.waves.line.losses import Loss
from carleman_engine.waves.line.mesh import ElementMedium, Elements
from carleman_engine.waves.line.model import ReferenceLine
from carleman_engine.waves.model import Quantity


@dataclass(frozen=True)
class Excitation:
    s: ComplexArray
    """The complex frequencies. Each other array but the last has them along its first axis."""
    at_ends: ComplexArray
    """For each end: the incident wave, or g − w0 if the end is held."""
    forces: ComplexArray | None = None
    """2 × elements: f + w1, integrated against the hat functions of its two edges."""
    displacement: Array | None = None
    """w0 at the edges."""


@dataclass(frozen=True)
class Losses:
    laws: tuple[Loss, ...]
    coefficients: Array
    stated_frequency: float
    """That at which the speed is the stated one."""


class Harmonic:
    """The wave in one medium."""

    def __init__(
        self,
        body: ReferenceLine,
        mesh: Elements,
        medium: ElementMedium,
        losses: Losses,
        excitation: Excitation,
    ) -> None:
        self._mesh, self._medium, self._losses, self._excitation = mesh, medium, losses, excitation
        self.s = excitation.s
        self._s = s = excitation.s[:, np.newaxis]
        self._shapes = np.array(
            [law.shape(s[:, 0], losses.stated_frequency) for law in losses.laws]
        )
        self._weights = np.array([medium.section**law.section_power for law in losses.laws])
        self._mass = medium.density * mesh.widths
        self._series, self._viscous = 1 + self._loss("series"), 1 + self._loss("viscous")
        self._inertia = self._mass * (s**2 * (1 + self._loss("shunt")) + medium.potential)
        self._stiffness = np.empty_like(self._inertia)
        self._stiffness[:] = medium.section / mesh.widths * (self._viscous / self._series)
        self._g, self._y = kernels.couplings(self._stiffness, self._inertia)

        self._held = np.array([end.is_held for end in body.ends])
        self._own_ends = (
            s * [end.of_body for end in body.ends] * (medium.section / medium.speed)[[0, -1]]
        )
        ports = s * [end.of_reference for end in body.ends] * body.port_admittances
        self._ends = self._own_ends + ports
        loads = np.zeros((len(s), len(mesh.edges)), dtype=complex)
        if self._element_loads is not None:
            loads[:, :-1] += self._element_loads[:, 0]
            loads[:, 1:] += self._element_loads[:, 1]
        driven = loads[:, [0, -1]] + 2 * ports * excitation.at_ends
        loads[:, [0, -1]] = np.where(self._held, excitation.at_ends, driven)
        self._wave = self._solve(loads)

    def read(self, quantity: Quantity, edge: int) -> ComplexArray:
        if not quantity.is_flux:
            return np.asarray(self._s[:, 0] ** quantity.order * self._wave[:, edge])
        end, inner = (0, 1) if edge == 0 else (-1, -2)
        wave = self._wave[:, end]
        force = self._g[:, end] * (wave - self._wave[:, inner]) + self._y[:, end] * wave
        if self._element_loads is not None:
            force -= self._element_loads[:, end, end]
        return np.asarray(force / self._medium.section[end])

    def derivatives(
        self, quantity: Quantity, edge: int, direction: Direction
    ) -> tuple[ComplexArray, ComplexArray]:
        """Of `read`: frequencies × elements along `direction`, and frequencies × laws of loss."""
        adjoint, end = self._adjoint(quantity, edge), 0 if edge == 0 else -1
        medium, s = self._medium, self._s
        at_ends = self._own_ends * adjoint[:, [0, -1]] * self._wave[:, [0, -1]]
        if quantity.is_flux:  # The reading is itself a row of the end element's equations.
            adjoint[:, end] -= 1 / medium.section[end]
        by_stiffness, by_inertia = kernels.sensitivities(
            self._stiffness, self._inertia, self._wave, adjoint
        )
        by_density = direction.section - 2 * direction.speed
        field = by_inertia * (by_density * self._inertia + direction.potential * self._mass)
        field += direction.section * by_stiffness
        field[:, [0, -1]] -= (direction.section - direction.speed) * at_ends
        if quantity.is_flux:
            field[:, end] -= direction.section * self.read(quantity, edge)
        if self._element_loads is not None:
            loads = self._load_derivatives(direction)
            field += adjoint[:, :-1] * loads[:, 0] + adjoint[:, 1:] * loads[:, 1]

        by_factor = {
            "shunt": by_inertia * (s**2 * self._mass),
            "series": by_stiffness * (-1 / self._series),
            "viscous": by_stiffness * (1 / self._viscous),
        }
        losses = np.zeros((len(s), len(self._shapes)), dtype=complex)
        for k, law in enumerate(self._losses.laws):
            for place, by in by_factor.items():
                if share := getattr(law, place):
                    losses[:, k] += share * self._shapes[k] * (by @ self._weights[k])
                    if (
                        growth := direction.section
                        * law.section_power
                        * self._losses.coefficients[k]
                    ):
                        field += by * np.outer(growth * share * self._shapes[k], self._weights[k])
        return field, losses

    def _adjoint(self, quantity: Quantity, edge: int) -> ComplexArray:
        loads = np.zeros_like(self._wave)
        if quantity.is_flux:
            end, inner = (0, 1) if edge == 0 else (-1, -2)
            loads[:, end], loads[:, inner] = self._g[:, end] + self._y[:, end], -self._g[:, end]
            loads /= self._medium.section[end]
        else:
            loads[:, edge] = self._s[:, 0] ** quantity.order
        loads[:, [0, -1]] *= ~self._held
        return self._solve(loads)

    def _solve(self, loads: ComplexArray) -> ComplexArray:
        return kernels.solve(self._g, self._y, self._ends, self._held, loads)

    def _loss(self, place: str) -> ComplexArray:
        """Frequencies × elements, or × 1 if it is the same in all."""
        total = np.zeros_like(self._s)
        laws = zip(
            self._losses.laws, self._losses.coefficients, self._shapes, self._weights, strict=True
        )
        for law, coefficient, shape, weights in laws:
            if size := coefficient * getattr(law, place):
                total = total + np.outer(size * shape, weights if law.section_power else 1)
        return total

    @cached_property
    def _element_loads(self) -> ComplexArray | None:
        """Frequencies × 2 × elements."""
        if self._excitation.forces is None and self._excitation.displacement is None:
            return None
        # The load is proportional to A, so it is its own derivative in log A.
        return self._load_derivatives(Direction(section=1))

    def _load_derivatives(self, direction: Direction) -> ComplexArray:
        medium, forces, w0 = self._medium, self._excitation.forces, self._excitation.displacement
        by_density = direction.section - 2 * direction.speed
        loads = np.zeros((len(self._s), 2, len(self._mass)), dtype=complex)
        if forces is not None:
            loads += by_density * medium.density * forces
        if w0 is not None:
            bed = self._mass / 2 * (by_density * medium.potential + direction.potential)
            tension = direction.section * medium.section * np.diff(w0) / self._mesh.widths
            static = np.array([tension - bed * w0[:-1], -tension - bed * w0[1:]])
            loads += static / self._s[:, np.newaxis]
        return loads
