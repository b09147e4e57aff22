"""Import a command's module once it is chosen."""

import atexit
import gc
import sys
from importlib import import_module
from types import ModuleType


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
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()
