"""Numba's cache on disk, safe to share between processes, and read without Numba's compiler.

Before it looks in the cache, Numba registers every function that it could compile, which takes a
quarter of a 1D command. Machine code needs only the memory runtime. After a miss the compiler
registers the rest itself.
"""

import hashlib
from typing import Any

import numba

TESTED_VERSIONS = {(0, 68)}


def keep_on_disk(dispatcher: Any) -> None:
    """Raises RuntimeError if no folder can be written."""
    dispatcher.enable_caching()
    # This reaches into Numba, so a version that it was not tested with goes its own, slower way.
    if numba.version_info.short in TESTED_VERSIONS:
        _skip_the_compiler(dispatcher._cache)
    files = getattr(dispatcher._cache, "_cache_file", None)
    if all(
        hasattr(files, f"_{name}")
        for name in ("data_name", "save_data", "load_index", "save_index")
    ):
        _name_files_by_signature(files)


def _name_files_by_signature(files: Any) -> None:
    """Numba numbers its files, and lists each before it is written.

    Another process may then load the code of other arguments, or of an older source, and run it.
    """

    def save(key: Any, code: Any) -> None:
        signature_and_processor = repr(key[:2]).encode()
        name = files._data_name(int(hashlib.sha256(signature_and_processor).hexdigest()[:15], 16))
        files._save_data(name, code)
        files._save_index(files._load_index() | {key: name})

    files.save = save


def _skip_the_compiler(cache: Any) -> None:
    from numba.core.runtime.nrt import rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
