"""Bounds on what one input may cost."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    unpacked_bytes: int = 2 * 2**30
    """Size of a binary measurement file once unpacked."""
    json_depth: int = 32
    formula_length: int = 10_000
    formula_operations: int = 2_000
    grid_nodes: int = 5_000_000
    """Nodes of the potential's grid."""
    memory_bytes: int | None = None
    """Estimated peak memory of a reconstruction. None means what this machine has."""


DEFAULT_LIMITS = Limits()
