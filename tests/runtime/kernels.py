"""Run as a module, this names the kernels that `worker.precompile` leaves out."""

import pkgutil
from importlib import import_module

from numba.extending import is_jitted

import carleman_engine
from carleman_engine.runtime.compiled import ThreadedKernel
from worker.precompile import precompile


def engine_kernels():
    found = pkgutil.walk_packages(carleman_engine.__path__, "carleman_engine.")
    values = (value for module in found for value in vars(import_module(module.name)).values())
    return {value for value in values if is_jitted(value) or isinstance(value, ThreadedKernel)}


if __name__ == "__main__":
    precompile()
    kernels = [getattr(kernel, "shared", kernel) for kernel in engine_kernels()]
    # One that comes from the cache brings its callees with it.
    called = {name for kernel in kernels for name in kernel.py_func.__code__.co_names}
    print([k.__name__ for k in kernels if not (k.signatures or k.__name__ in called)])
