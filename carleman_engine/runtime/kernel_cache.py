"""Numba's cache on disk, safe to share between processes, and read without Numba's compiler.

Each change here reaches into Numba's private parts. Where those differ from what it expects, it
steps aside, and Numba goes its own way.
"""

import hashlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numba

from carleman_engine.runtime.folders import probe_folder

TESTED_VERSIONS = {(0, 68)}
"""Those whose machine code is known to need nothing that the compiler registers."""

_OTHER_INSIDES = (AttributeError, ImportError, TypeError)


def keep_on_disk(dispatcher: Any) -> None:
    """Raises RuntimeError if no folder can be written."""
    dispatcher.enable_caching()
    with suppress(*_OTHER_INSIDES):
        _name_files_by_content(dispatcher._cache._cache_file)
    with suppress(*_OTHER_INSIDES):
        _pass_over_stale_index(dispatcher._cache._cache_file)
    with suppress(*_OTHER_INSIDES):
        if numba.version_info.short in TESTED_VERSIONS:
            _skip_the_compiler(dispatcher._cache)


def _name_files_by_content(files: Any) -> None:
    """Numba numbers its files from 1, and lists each before it is written.

    Another process may then load the code of other arguments, or of an older source, and run it.
    Only the numbers are changed, so what is in the files stays Numba's affair.
    """
    numbas_save, numbas_name, source = files.save, files._data_name, files._source_stamp
    numbas_name(1)  # a TypeError if it no longer takes a number

    def save(key: Any, *rest: Any, **keywords: Any) -> Any:
        content = repr((key, source, numba.__version__)).encode()
        first = int(hashlib.sha256(content).hexdigest()[:15], 16)
        files._data_name = lambda number: numbas_name(first + number)
        return numbas_save(key, *rest, **keywords)

    files.save = save


def _pass_over_stale_index(files: Any) -> None:
    """Numba unpickles an index before it looks at its age, and fails on a class that is gone."""
    numbas_load = files._load_index

    def load_index(*arguments: Any, **keywords: Any) -> Any:
        with suppress(AttributeError, ImportError):
            return numbas_load(*arguments, **keywords)
        return {}

    files._load_index = load_index


def _skip_the_compiler(cache: Any) -> None:
    """Before it looks in the cache, Numba registers every function that it could compile.

    That takes a quarter of a 1D command, and machine code needs only the memory runtime. After a
    miss the compiler registers the rest itself.
    """
    from numba.core.runtime.nrt import rtsys

    numbas_load = cache.load_overload

    def load_overload(*arguments: Any, **keywords: Any) -> Any:
        with suppress(*_OTHER_INSIDES, ValueError):
            _, context = arguments
            rtsys.initialize(context)
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(*arguments, **keywords)
        return numbas_load(*arguments, **keywords)

    cache.load_overload = load_overload


def _probe_folders_first() -> None:
    """Numba probes each folder with `tempfile`, which on Windows may try for days."""
    locators = import_module("numba.core.caching")._CacheLocator
    numbas_probe = locators.ensure_cache_path

    def ensure_cache_path(locator: Any, *arguments: Any, **keywords: Any) -> Any:
        with suppress(*_OTHER_INSIDES):
            folder = Path(locator.get_cache_path())
            folder.mkdir(parents=True, exist_ok=True)
            probe_folder(folder)
        return numbas_probe(locator, *arguments, **keywords)

    locators.ensure_cache_path = ensure_cache_path


with suppress(*_OTHER_INSIDES):
    _probe_folders_first()
