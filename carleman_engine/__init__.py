"""Recover a body's potential, wave speed, section or impedance from the waves that it carries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from carleman_engine.version import __version__

if TYPE_CHECKING:
    from carleman_engine.errors import InputError, Stopped
    from carleman_engine.formats.measurement import FrequencyResponse, Measurement, Survey
    from carleman_engine.formats.reader import read_measurement
    from carleman_engine.limits import Limits
    from carleman_engine.problem.document import Problem
    from carleman_engine.problem.reader import read_problem
    from carleman_engine.problem.settings import Settings
    from carleman_engine.progress import Iterate, Progress
    from carleman_engine.reconstruction import check, reconstruct
    from carleman_engine.result import CheckReport, Result
    from carleman_engine.saved import read_result
    from carleman_engine.simulation import simulate

__all__ = [
    "CheckReport",
    "FrequencyResponse",
    "InputError",
    "Iterate",
    "Limits",
    "Measurement",
    "Problem",
    "Progress",
    "Result",
    "Settings",
    "Stopped",
    "Survey",
    "__version__",
    "check",
    "read_measurement",
    "read_problem",
    "read_result",
    "reconstruct",
    "simulate",
]

# Loaded on first use, so that `carleman --help` does not wait for SciPy and Numba.
_MODULES = {
    "CheckReport": "result",
    "FrequencyResponse": "formats.measurement",
    "InputError": "errors",
    "Iterate": "progress",
    "Limits": "limits",
    "Measurement": "formats.measurement",
    "Problem": "problem.document",
    "Progress": "progress",
    "Result": "result",
    "Settings": "problem.settings",
    "Stopped": "errors",
    "Survey": "formats.measurement",
    "check": "reconstruction",
    "read_measurement": "formats.reader",
    "read_problem": "problem.reader",
    "read_result": "saved",
    "reconstruct": "reconstruction",
    "simulate": "simulation",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
