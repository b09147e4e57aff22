"""Which coefficients of the equation an unknown field moves."""

from typing import NamedTuple


class Direction(NamedTuple):
    """How log A, log c, Q and γ change with one unit of an unknown field."""

    section: float = 0.0
    speed: float = 0.0
    potential: float = 0.0
    damping: float = 0.0
