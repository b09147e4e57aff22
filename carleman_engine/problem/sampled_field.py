"""A field given by samples, joined by a tensor product of cubic splines."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.field import AXIS_NAMES, Field
from carleman_engine.problem.samples import Samples
from carleman_engine.problem.wording import coordinate

# A solver's last steps may pass the end of the record, so the spline reaches a little further.
_OVERSHOOT = 0.25
# Of a side. A probe seldom reaches the very end of a body.
_UNCOVERED = 0.05


def _positions(given: Array | None, side: Sequence[float], count: int, pointer: str) -> Array:
    low, high = side
    if given is None:
        return np.linspace(low, high, count)
    gap = max(given[0] - low, high - given[-1]) / (high - low)
    if gap > _UNCOVERED or given[-1] - given[0] > 10 * (high - low):
        first, last, start, end = map(coordinate, (given[0], given[-1], low, high))
        raise InputError.at(
            pointer,
            f"The samples reach from {first} to {last}, but the domain from {start} to {end}. "
            "Check that both have the same unit and origin, and sample the whole body.",
        )
    return given


class SampledField(Field):
    def __init__(self, samples: Samples, domain: Sequence[Sequence[float]], pointer: str) -> None:
        super().__init__(len(domain), pointer)
        self.depends_on_time = samples.t is not None
        self.is_zero = not samples.values.any()
        values = samples.values if self.depends_on_time else samples.values[np.newaxis]
        if self.depends_on_time and values.ndim == 1:
            values = values.reshape(-1, *[1] * self.dimension)
        if values.ndim != self.dimension + 1:
            raise InputError.at(
                f"{pointer}/values",
                f"The values have shape {samples.values.shape}, but the domain is "
                f"{self.dimension}D. Nest the lists once for each axis, in the order x, y, z. "
                'If they depend on time, put time first and add "t": [...].',
            )
        self.values: Array = values
        self.nodes: list[Array] = [
            np.zeros(1) if samples.t is None else samples.t,
            *(
                _positions(getattr(samples, name), side, count, f"{pointer}/{name}")
                for name, side, count in zip(AXIS_NAMES, domain, values.shape[1:], strict=False)
            ),
        ]
        """Time, then each axis."""

    def require_until(self, duration: float) -> None:
        self._require(duration, slack=1e-3)

    def _require(self, duration: float, slack: float) -> None:
        first, last = self.nodes[0][[0, -1]]
        if self.depends_on_time and max(first, duration - last) > slack * (last - first):
            raise InputError.at(
                f"{self.pointer}/t",
                f"The samples cover t = {first:g} to {last:g}, but the field is needed from 0 to "
                f"{duration:g}. Extend the samples, or shorten the record.",
            )

    @cached_property
    def _spline(self) -> tuple[list[Array], Array, list[int]]:
        """Knots, coefficients and degrees. An axis with one sample is constant."""
        from scipy.interpolate import make_interp_spline  # slow to import

        knots, degrees, coefficients = [], [], self.values
        for axis, nodes in enumerate(self.nodes):
            degrees.append(min(3, len(nodes) - 1))
            if len(nodes) == 1:
                knots.append(np.array([0.0, 1.0]))
                continue
            spline = make_interp_spline(nodes, coefficients, degrees[-1], axis=axis)
            knots.append(spline.t)
            coefficients = np.moveaxis(spline.c, 0, axis)
        return knots, np.ascontiguousarray(coefficients), degrees

    def _along(self, axis: int, coefficients: Array, positions: Array) -> Array:
        from scipy.interpolate import BSpline

        knots, _, degrees = self._spline
        if degrees[axis] == 0:
            return coefficients
        if axis == 0:
            self._require(positions.max(initial=0), _OVERSHOOT)
        values: Array = BSpline(knots[axis], coefficients, degrees[axis], axis=axis)(positions)
        return values

    def _on_grid(self, t: Array, space: Sequence[Array]) -> Array:
        positions = [axis.ravel() for axis in (t, *space)]
        values = self._spline[1]
        # The axes that shrink the array go first.
        growth = [len(new) / len(old) for new, old in zip(positions, self.nodes, strict=True)]
        for axis in np.argsort(growth).tolist():
            values = self._along(axis, values, positions[axis])
        return values.view()

    def _at(self, t: Array, space: Sequence[Array]) -> Array:
        from scipy.interpolate import NdBSpline

        knots, coefficients, degrees = self._spline
        in_space = NdBSpline(tuple(knots[1:]), np.moveaxis(coefficients, 0, -1), tuple(degrees[1:]))
        return self._along(0, in_space(np.concatenate(space).T).T, t.ravel())
