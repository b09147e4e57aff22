"""The points of sources and sensors: listed, or laid out on a ring or along a line."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from carleman_engine.errors import InputError
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.consistency import LARGEST
from carleman_engine.problem.model import NOT_BOOLEAN, Number, Part, input_errors

MOST_LAID_OUT = 100_000


def _nest_point(point: Any) -> Any:
    point = point.tolist() if isinstance(point, np.ndarray | np.generic) else point
    return [point] if isinstance(point, int | float) else point


_Point = Annotated[tuple[Number, ...], Field(min_length=1, max_length=3)]
_Listed = Annotated[tuple[_Point, ...], Field(min_length=1)]
_Place = Annotated[_Point, BeforeValidator(_nest_point)]


class Ring(Part):
    """Points at equal angles on a circle, counted anticlockwise. In 3D it lies across z."""

    other_names: ClassVar[Mapping[str, str]] = {"center": "'centre'", "n": "'count'"}

    radius: Annotated[float, Field(gt=0, le=LARGEST), NOT_BOOLEAN]
    """In the unit of `domain`."""
    count: Annotated[int, Field(ge=1, le=MOST_LAID_OUT), NOT_BOOLEAN]
    """Around the whole circle, whether or not each was used."""
    centre: _Place | None = None
    """By default the origin."""
    first_angle: Number = 0.0
    """Of the first point, in degrees from the x axis."""

    def points(self, dimension: int) -> Array:
        """Points × axes."""
        if dimension == 1:
            raise InputError.at("/ring", "A ring needs a domain in 2D or 3D. List the points.")
        centre = _in_domain(self.centre or (0.0,) * dimension, dimension, "/ring/centre")
        angles = np.radians(self.first_angle % 360 + 360 * np.arange(self.count) / self.count)
        offsets = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        # A point on an axis is then exactly on it.
        return np.asarray(centre + self.radius * offsets[:, :dimension].round(15))


class Line(Part):
    """Points at equal steps, with one at each end."""

    other_names: ClassVar[Mapping[str, str]] = {"start": "'from'", "end": "'to'", "n": "'count'"}

    first: _Place = Field(alias="from")
    """The first point."""
    to: _Place
    """The last point."""
    count: Annotated[int, Field(ge=2, le=MOST_LAID_OUT), NOT_BOOLEAN]
    """With both ends."""

    def points(self, dimension: int) -> Array:
        """Points × axes."""
        first = _in_domain(self.first, dimension, "/line/from")
        last = _in_domain(self.to, dimension, "/line/to")
        if self.first == self.to:
            raise InputError.at("/line/to", "The line ends where it starts. Give its other end.")
        return np.linspace(first, last, self.count)


class Pattern(Part):
    """A ring or a line of points."""

    other_names: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("circle", "radius"), '{"ring": {"radius": 1, "count": 36}}'
    )

    ring: Ring | None = None
    """Points on a circle."""
    line: Line | None = None
    """Points along a straight line."""

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if (self.ring is None) == (self.line is None):
            raise ValueError(
                'Give either {"ring": {"radius": 1, "count": 36}} or '
                '{"line": {"from": [0, 0], "to": [1, 0], "count": 11}}.'
            )
        return self


class LaidOut(tuple[tuple[float, ...], ...]):
    """The points of a pattern. They are written back as that pattern."""

    pattern: Pattern


def _in_domain(point: tuple[float, ...], dimension: int, pointer: str) -> Array:
    if len(point) != dimension:
        raise InputError.at(pointer, f"The domain is {dimension}D, so give as many coordinates.")
    if max(map(abs, point)) > LARGEST:
        raise InputError.at(pointer, f"Give coordinates whose size is at most {LARGEST:g}.")
    return np.array(point)


def _as_points(given: Any, listed: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    domain = info.data.get("domain")
    given = given.pattern if isinstance(given, LaidOut) else given
    if not isinstance(given, Mapping | Pattern):
        return listed(_nested(given, len(domain or [0])))
    with input_errors(""):
        pattern = Pattern.model_validate(given)
    shape = pattern.ring or pattern.line
    if domain is None or shape is None:  # The domain has a fault of its own.
        return ()
    points = LaidOut(map(tuple, shape.points(len(domain)).tolist()))
    points.pattern = pattern
    return points


def _nested(points: Any, dimension: int) -> Any:
    """Bare numbers are points in 1D, and otherwise the coordinates of one."""
    points = _nest_point(points)
    if not isinstance(points, list | tuple) or not points:
        return points
    if any(isinstance(item, list | tuple | np.ndarray) for item in points):
        return points
    return [[x] for x in points] if dimension == 1 else [points]


def _serialize(points: tuple[tuple[float, ...], ...]) -> Any:
    return points.pattern.model_dump(exclude_unset=True) if isinstance(points, LaidOut) else points


PointSet = Annotated[
    _Listed,
    WrapValidator(_as_points, json_schema_input_type=_Listed | Pattern),
    PlainSerializer(_serialize),
]
