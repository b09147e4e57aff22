"""A 1D body as layers that a wave crosses in equal times, as in Goupillaud's model.

Over the travel time τ, and with the admittance Y = A/c, the equation reads

    Y (W_tt + γ W_t + Q W − f) = (Y W_τ)_τ.

No inversion uses such a grid: theirs are even in x, and a tenth as fine or less.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import FieldName
from carleman_engine.problem.fields import Field
from carleman_engine.simulation.request import Request, require_nodes

CELLS = 4000
# Of a field in each layer. They place a jump to a 16th of a layer.
_SUBSAMPLES = 8
# Each layer has its subsamples, in several arrays at once.
_MOST_LAYERS = 2_000_000


@dataclass(frozen=True)
class Layers:
    transit: float
    """The time in which a wave crosses one layer."""
    edges: Array
    """x at each of the layers' boundaries."""
    points: Array
    """Layers × subsamples: x at even steps of travel time."""
    admittance: Array
    potential: Array
    end_sections: Array
    """A at the low end and the high one."""
    loads: Array
    """The admittance of the line beyond each end: 0 where it is free or fixed."""
    speed: Callable[[Array], Array]

    @classmethod
    def of(cls, request: Request) -> Self:
        from scipy.interpolate import PchipInterpolator  # slow to import

        problem, count = request.problem, request.cells or CELLS
        require_nodes(count, _MOST_LAYERS)
        ends = np.array(problem.domain[0])
        has_impedance = problem.impedance is not None or problem.unknown == "impedance"

        def admittance(field: Callable[[FieldName], Field | None], x: Array) -> Array:
            if has_impedance:
                return 1 / _values(field("impedance"), x)
            return _values(field("section"), x) / _values(field("wave_speed"), x)

        def speed(x: Array) -> Array:
            return _values(request.field("wave_speed"), x)

        even = np.linspace(ends[0], ends[1], _SUBSAMPLES * count + 1)
        travel = np.append(0, np.cumsum(np.diff(even) / speed((even[:-1] + even[1:]) / 2)))
        shares = np.linspace(0, 1, 2 * _SUBSAMPLES * count + 1)
        x = PchipInterpolator(travel / travel[-1], even)(shares).clip(*ends)
        x[[0, -1]] = ends
        points = x[1::2].reshape(count, _SUBSAMPLES)
        beyond = {
            "port": admittance(problem.field, ends),
            "absorbing": admittance(request.field, ends),
        }
        return cls(
            transit=float(travel[-1] / count),
            edges=x[:: 2 * _SUBSAMPLES],
            points=points,
            admittance=np.exp(np.log(admittance(request.field, points)).mean(axis=1)),
            potential=_values(request.field("potential"), points).mean(axis=1),
            end_sections=beyond["absorbing"] * speed(ends),
            loads=np.array([beyond.get(kind, (0, 0))[k] for k, kind in enumerate(problem.faces)]),
            speed=speed,
        )

    def means(self, field: Field | None) -> Array:
        return np.asarray(_values(field, self.points).mean(axis=1))

    def locate(self, x: float) -> tuple[int, float]:
        """The layer that holds a point, and the share of it that lies below."""
        place = float(np.interp(x, self.edges, np.arange(len(self.edges))))
        layer = min(int(place), len(self.admittance) - 1)
        return layer, place - layer


def _values(field: Field | None, x: Array) -> Array:
    """A field that was not given is 1."""
    return np.ones_like(x) if field is None else field.on_grid([x.ravel()]).reshape(x.shape)
