"""Use the cores without letting their number change a result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar, cast

import numba
import scipy.linalg  # noqa: F401  The controller sees only the libraries that are loaded.
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Value = TypeVar("Value")


@cache
def _controller() -> Any:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Threaded BLAS rounds differently for each thread count, and its idle threads spin."""
    return cast(AbstractContextManager[object], _controller().limit(limits=1, user_api="blas"))


def in_threads(function: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """Results in order, from as many threads as Numba may use."""
    count = min(len(items), numba.get_num_threads()) if len(items) > 1 else 1
    if count == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(count)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)
