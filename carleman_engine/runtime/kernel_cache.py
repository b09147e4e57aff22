"""Numba's cache on disk, read without starting Numba's compiler.

Before it looks in the cache, Numba registers every function that it could compile, which takes a
quarter of a 1D command. Machine code needs only the memory runtime. After a miss the compiler
registers the rest itself.
"""

from typing import Any

import numba

TESTED_VERSIONS = {(0, 68)}


def keep_on_disk(dispatcher: Any) -> None:
    """Raises RuntimeError if no folder can be written."""
    dispatcher.enable_caching()
    # This reaches into Numba, so a version that it was not tested with goes its own, slower way.
    if numba.version_info.short in TESTED_VERSIONS:
        _skip_the_compiler(dispatcher._cache)


def _skip_the_compiler(cache: Any) -> None:
    from numba.core.runtime.nrt import rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
