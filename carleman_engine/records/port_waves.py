"""Convert a response to scattering parameters at the problem's own ports, and back."""

import numpy as np

from carleman_engine.numerics.arrays import Array, ComplexArray
from carleman_engine.problem.document import Problem


class PortWaves:
    """Converts between a response's own values and S at the problem's ports."""

    def __init__(self, problem: Problem, reference: Array | None, quantity: str) -> None:
        self._is_impedance, impedance = quantity == "input_impedance", problem.field("impedance")
        self._mismatch = None
        if reference is not None and impedance is not None:
            ours = impedance.on_grid(problem.domain)[: len(reference)]
            self._mismatch = (ours - reference) / (ours + reference)

    def scattering(self, values: ComplexArray) -> ComplexArray:
        if self._is_impedance:
            return np.asarray((values - 1) / (values + 1))
        return values if self._mismatch is None else _renormalised(values, self._mismatch)

    def as_measured(self, scattering: ComplexArray) -> ComplexArray:
        if self._is_impedance:
            return np.asarray((1 + scattering) / (1 - scattering))
        return scattering if self._mismatch is None else _renormalised(scattering, -self._mismatch)


def _renormalised(scattering: ComplexArray, mismatch: Array) -> ComplexArray:
    """P (S − Γ)(I − Γ S)⁻¹ P⁻¹, with Γ the new ports' reflection and P = (1 − Γ²)^-½."""
    gamma, scale = np.diag(mismatch), (1 - mismatch**2) ** -0.5
    moved = (scattering - gamma) @ np.linalg.inv(np.eye(len(gamma)) - gamma @ scattering)
    return np.asarray(scale[:, np.newaxis] * moved / scale)
