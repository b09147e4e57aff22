"""The body and its known speed: where the boundary is, and how long waves take to cross."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from carleman_engine.numerics.arrays import Array, Indices
from carleman_engine.numerics.body import CURVED, OUTLINE_CELLS, Body
from carleman_engine.numerics.grid import Grid, points_of
from carleman_engine.waves.model import KnownField, WaveModel

Point = tuple[float, ...]

# Along each axis. They are even, so that the middle and the corners are among the probes.
_PROBE_CELLS = {1: 200, 2: 32, 3: 12}
# Points on a line at which its slowness is averaged.
_LINE_POINTS = 48


class Boundary(NamedTuple):
    """Points spread about evenly over it, each with its outward normal and its face."""

    points: Array
    normals: Array
    faces: Indices


@dataclass(frozen=True)
class Geometry:
    body: Body
    speed: KnownField | None = None
    """None is 1."""

    @classmethod
    def of(cls, model: WaveModel) -> Self:
        return cls(model.body, model.speed)

    @property
    def sides(self) -> tuple[float, ...]:
        return self.body.sides

    @property
    def is_plain(self) -> bool:
        return self.body.is_box and self.speed is None

    def speed_on(self, grid: Grid) -> Array | float:
        return 1.0 if self.speed is None else self.speed.on_grid(grid.axes)

    def travel_time(self, start: Point, points: Array) -> Array:
        """Along straight lines, which keeps it smooth. Beyond the box, c is that of its faces."""
        arms = points - np.array(start)
        lengths: Array = np.linalg.norm(arms, axis=-1)
        if self.speed is None:
            return lengths
        slowness = sum(
            1 / self.speed.at(start + fraction * arms.reshape(-1, len(start)))
            for fraction in (np.arange(_LINE_POINTS) + 0.5) / _LINE_POINTS
        )
        return np.asarray(lengths * np.reshape(slowness, lengths.shape) / _LINE_POINTS)

    def nearest(self, x0: Point) -> float:
        """The paper's d0: the time from x0 to the body."""
        foot = np.clip([x0], 0.0, self.sides)
        points = np.vstack([self.probes, foot[self.body.contains(foot)]])
        return float(self.travel_time(x0, points).min())

    def farthest(self, *centres: Point) -> float:
        """The paper's L0: the longest time from a point of the body to its nearest centre."""
        return float(np.min([self.travel_time(x0, self.probes) for x0 in centres], axis=0).max())

    @cached_property
    def probes(self) -> Array:
        """Points that stand for the body, its boundary included."""
        grid = Grid(self.sides, (_PROBE_CELLS[len(self.sides)],) * len(self.sides))
        nodes = points_of(grid.axes)[self.body.mask(grid)]
        return nodes if self.body.is_box else np.vstack([nodes, self.body.outline.points])

    @cached_property
    def boundary(self) -> Boundary:
        body, dimension = self.body, len(self.sides)
        axes = Grid.even(self.sides, OUTLINE_CELLS[dimension]).axes
        parts = []
        for face in range(2 * dimension):
            centres = [(x[1:] + x[:-1]) / 2 for x in axes]
            centres[face // 2] = axes[face // 2][[-(face % 2)]]
            points = points_of(tuple(centres)).reshape(-1, dimension)
            points = points[body.contains(points)]
            faces = np.full(len(points), face)
            parts.append((points, body.outward_normals(points, faces), faces))
        if not body.is_box:
            points, normals, _ = body.outline
            parts.append((points, normals, np.full(len(points), CURVED)))
        return Boundary(*map(np.concatenate, zip(*parts, strict=True)))
