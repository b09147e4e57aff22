"""What passes between an engine process and its parent."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Call:
    function: str
    """As `module:name`, so that the parent need not import the engine's heavy half."""
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True)
class UseThreads:
    """May arrive during a call."""

    count: int


@dataclass(frozen=True)
class Returned:
    value: Any


@dataclass(frozen=True)
class Raised:
    error: Exception


class EngineFault(Exception):
    """An error that the input does not explain. It holds the child's traceback, for the log."""
