"""Import a command's module once it is chosen."""

import atexit
import gc
import os
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_NUMERICAL = ("solve", "check", "simulate")
_SELDOM_USED = ("f2py", "testing", "ctypeslib", "polynomial", "char", "strings", "rec")


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)


def load_command(name: str) -> ModuleType:
    """With the garbage collector kept off the libraries' objects, which all last to the end.

    It would walk them many times during the imports and again at exit, for a quarter of the time
    of a 1D command.
    """
    module = f"service.cli.{name}"
    if module in sys.modules or not gc.isenabled():
        return import_module(module)
    atexit.register(gc.freeze)
    gc.disable()
    try:
        if name in _NUMERICAL and "numpy" not in sys.modules:
            _import_lean_numpy()
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()


def _import_lean_numpy() -> None:
    # The engine holds BLAS to one thread, and the others would spin while Python imports.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    numpy = import_module("numpy")
    # SciPy reads every attribute of NumPy, which would import each of these.
    for name in _SELDOM_USED:
        vars(numpy).setdefault(name, _Deferred(f"numpy.{name}"))
