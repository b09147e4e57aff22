"""Use the cores without letting their number change a result."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, suppress
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

import numba
import scipy.linalg  # noqa: F401  The controller sees only the libraries that are loaded.
from threadpoolctl import ThreadpoolController

from carleman_engine.runtime.machine import core_count, visible_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

numba_threads = threading.Lock()
"""Held by the kernel that has them. Numba's workqueue aborts Python if a second one enters."""

_QUOTA = core_count()
_HAS_QUOTA = visible_cores() > _QUOTA and "NUMBA_NUM_THREADS" not in os.environ
_this_thread = threading.local()


class _BlasLimit:
    """The limit is the whole process's, so it lasts until the last of its users has left."""

    def __init__(self) -> None:
        self.changing = threading.Lock()
        self._users = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self.changing:
            if self._users == 0:
                self._undo.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *failure: object) -> None:
        with self.changing:
            self._users -= 1
            if self._users == 0:
                self._undo.close()


_blas_limit = _BlasLimit()


@cache
def _controller() -> Any:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[None]:
    """Threaded BLAS rounds differently for each thread count, and its idle threads spin."""
    return _blas_limit


def hold_to_quota() -> None:
    """Numba knows of no quota on the cores, and counts its threads anew for each of Python's."""
    if _HAS_QUOTA and not hasattr(_this_thread, "is_held"):
        _this_thread.is_held = True
        numba.set_num_threads(min(_QUOTA, numba.get_num_threads()))


def thread_count() -> int:
    hold_to_quota()
    return int(numba.get_num_threads())


def in_threads(function: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """Results in order, from as many threads as Numba may use."""
    count = min(len(items), thread_count()) if len(items) > 1 else 1
    if count == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(count, initializer=numba.set_num_threads, initargs=(thread_count(),))
    try:
        # The context holds NumPy's error state.
        context = copy_context()
        yield from pool.map(lambda item: context.copy().run(function, item), items)
    finally:
        pool.shutdown(cancel_futures=True)


def _after_fork() -> None:
    """Threads do not survive a fork, and a child that calls for OpenMP's is terminated."""
    _blas_limit.changing = threading.Lock()
    with suppress(ValueError):  # the parent had started none
        numba.threading_layer()  # type: ignore[attr-defined]
        numba_threads.acquire(blocking=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)

hold_to_quota()
