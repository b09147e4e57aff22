"""Which coefficients of the equation an unknown field moves."""

from typing import NamedTuple


class Direction(NamedTuple):
    """How log A, log c and Q change with one unit of an unknown field."""

    section: float = 0.0
    speed: float = 0.0
    potential: float = 0.0
