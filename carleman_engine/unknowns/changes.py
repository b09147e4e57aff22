"""A profile in 1D as a sum of few changes, and the cascade of sections that it makes.

The numbers of an outline are the place of the far end, its reflection, the jump at the near end,
and then a place, a size and the logarithm of a width for each change. Places are travel times.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from carleman_engine.numerics.arrays import Array
from carleman_engine.waves.line.cascade import Cascade

END, REFLECTION, JOINT, FIRST_CHANGE = range(4)

Change = Literal["step", "piece", "ramp", "drift"]
"""The size of a step or a ramp is its height. That of a piece, which returns to the level before
it, is its area: of a short one, a record shows no more. A drift is a ramp that only the band
counts."""


@dataclass(frozen=True)
class Outline:
    kinds: tuple[Change, ...] = ()
    ends_in_port: bool = False
    """Whether the reference's line goes on beyond the far end, and not the profile's own."""

    @property
    def size(self) -> int:
        return FIRST_CHANGE + 3 * len(self.kinds)

    def changes(self, numbers: Array) -> Array:
        """Changes × (place, size, width)."""
        changes = numbers[FIRST_CHANGE : self.size].reshape(-1, 3).copy()
        changes[:, 2] = np.exp(changes[:, 2]) * [kind != "step" for kind in self.kinds]
        return changes

    def heights(self, numbers: Array) -> Array:
        """Of each change, without its sign."""
        _, sizes, widths = self.changes(numbers).T
        is_piece = [kind == "piece" for kind in self.kinds]
        return np.asarray(np.abs(sizes / np.where(is_piece, widths, 1)))

    def departure(self, numbers: Array, x: Array, cell: float) -> Array:
        """At the places `x`, with each jump spread over a cell."""

        def rise(place: float, width: float) -> Array:
            return np.asarray(np.clip((x - place) / max(width, cell) + 0.5, 0, 1))

        total = np.full(len(x), numbers[JOINT])
        for kind, (place, size, width) in zip(self.kinds, self.changes(numbers), strict=True):
            if kind == "piece":
                total += size / width * (rise(place - width / 2, 0) - rise(place + width / 2, 0))
            else:
                total += size * rise(place, width)
        return total

    def cascade(self, numbers: Array, sign: float) -> tuple[Cascade, Array]:
        """For log Y = `sign` · departure. With it comes the derivative of its jumps, edges and
        slopes in the numbers: size × (3K + 2). The reflection enters only as itself.
        """
        end, changes = numbers[END], self.changes(numbers)
        places = np.column_stack(
            [changes[:, 0] - changes[:, 2] / 2, changes[:, 0] + changes[:, 2] / 2]
        )
        is_edge = np.ones(places.shape, dtype=bool)
        is_edge[:, 1] = [kind != "step" for kind in self.kinds]
        order = np.argsort(places[is_edge], kind="stable")
        edges = np.r_[0, np.clip(places[is_edge][order], 0, end), end]
        numbered = np.zeros(places.shape, dtype=int)
        numbered[is_edge] = 1 + np.argsort(order)
        jumps, slopes = np.zeros(len(edges)), np.zeros(len(edges) - 1)
        by_jump, by_edge = np.zeros((2, self.size, len(edges)))
        by_slope = np.zeros((self.size, len(slopes)))
        jumps[0], by_jump[JOINT, 0], by_edge[END, edges == end] = numbers[JOINT], 1, 1
        for number, (kind, (_, size, width)) in enumerate(zip(self.kinds, changes, strict=True)):
            row, (first, last) = FIRST_CHANGE + 3 * number, numbered[number]
            for edge, place, side in zip((first, last), places[number], (-1, 1), strict=True):
                if edge and 0 < place < end:
                    by_edge[row, edge], by_edge[row + 2, edge] = 1, side * width / 2
                if edge and place < end and kind in ("step", "piece"):
                    share = -side / (width or 1.0)
                    jumps[edge], by_jump[row + 1, edge] = share * size, share
                    by_jump[row + 2, edge] = -share * size * bool(width)
            if kind in ("ramp", "drift"):
                slopes[first:last] += size / width
                if (before := -places[number, 0] / width) > 0:  # That share lies at the near end.
                    jumps[0] += size * before
                    by_jump[row : row + 3, 0] = -size / width, before, size * (0.5 - before)
                by_slope[row + 1, first:last], by_slope[row + 2, first:last] = (
                    1 / width,
                    -size / width,
                )
        if self.ends_in_port:
            lengths = np.diff(edges)
            jumps[-1] = -jumps.sum() - slopes @ lengths
            by_jump[:, -1] = -by_jump.sum(axis=1) - by_slope @ lengths - np.diff(by_edge) @ slopes
        cascade = Cascade(edges, sign * jumps, sign * slopes, float(numbers[REFLECTION]))
        return cascade, np.hstack([sign * by_jump, by_edge, sign * by_slope])
