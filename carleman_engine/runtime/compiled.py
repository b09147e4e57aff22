"""Numba decorators that keep a function's type for mypy, and its machine code on disk."""

import functools
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba

from carleman_engine.runtime.kernel_cache import keep_on_disk
from carleman_engine.runtime.threads import hold_to_quota, numba_threads

Function = TypeVar("Function", bound=Callable[..., Any])

if TYPE_CHECKING:
    parallel_range = range
else:
    parallel_range = numba.prange

# Without "nnan" and "ninf": a solve that overflows must stay detectable.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,  # no kernel is passed as a value, so this need not be compiled
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}


def compiled(function: Function) -> Function:
    """Any `threaded` kernel that it calls must be defined before it."""
    if threaded_callees(function):
        return cast(Function, ThreadedKernel(function, parallel=False))
    return cast(Function, _dispatcher(function))


def compiled_in_order(function: Function) -> Function:
    """Its sums keep their order. Vectorised ones would gather, which some processors do slowly."""
    return cast(Function, _dispatcher(function, fastmath={"contract"}))


def threaded(function: Function) -> Function:
    """As `compiled`, with `parallel_range` loops shared between threads."""
    return cast(Function, ThreadedKernel(function, parallel=True))


class ThreadedKernel:
    """Runs on Numba's threads if they are free, and else as a twin that needs none."""

    def __init__(self, function: Any, parallel: bool) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self.shared = _dispatcher(function, parallel)

    @property
    def _numba_type_(self) -> Any:
        """What another kernel calls."""
        return self.shared._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if not numba_threads.acquire(blocking=False):
            return self.alone(*arguments, **keywords)
        try:
            hold_to_quota()
            return self.shared(*arguments, **keywords)
        finally:
            numba_threads.release()

    @functools.cached_property
    def alone(self) -> Any:
        function = self._function
        twins = {name: kernel.alone for name, kernel in threaded_callees(function).items()}
        twin = FunctionType(
            function.__code__, function.__globals__ | twins, argdefs=function.__defaults__
        )
        twin.__qualname__ += "_alone"  # the cache knows a kernel by its name, not by its options
        return _dispatcher(twin)


def threaded_callees(function: Callable[..., Any]) -> dict[str, ThreadedKernel]:
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in used.items() if isinstance(value, ThreadedKernel)}


def _dispatcher(function: Callable[..., Any], parallel: bool = False, **options: Any) -> Any:
    dispatcher = numba.njit(parallel=parallel, **_OPTIONS | options)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        try:
            keep_on_disk(dispatcher)
        except RuntimeError:
            _warn_of_no_cache()
    return dispatcher


@functools.cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "No folder for compiled code can be written, so each process compiles it anew. Set "
        "NUMBA_CACHE_DIR to a folder of your own.",
        stacklevel=1,
    )
