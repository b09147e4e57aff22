"""Numba decorators that keep a function's type for mypy, and its machine code on disk."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

if TYPE_CHECKING:
    parallel_range = range
else:
    parallel_range = numba.prange

# Without "nnan" and "ninf": a solve that overflows must stay detectable.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(**_OPTIONS)(function))


def threaded(function: Function) -> Function:
    """As `compiled`, with `parallel_range` loops shared between threads."""
    return cast(Function, numba.njit(parallel=True, **_OPTIONS)(function))
