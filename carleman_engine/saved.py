"""Read a result that was saved as JSON, .npz or .mat, by this release or an earlier one."""

import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.problem.sources import Source, read_bytes, unicode_text
from carleman_engine.problem.unknown import SYMBOLS
from carleman_engine.result import Result

POINTER = "/result"


def read_result(source: Source | Mapping[str, Any] | Result) -> Result:
    """From a path, the bytes of a file, or the parsed JSON. Raises InputError."""
    if isinstance(source, Result):
        return source
    content = source if isinstance(source, Mapping) else read_bytes(source, POINTER)
    try:
        result = Result.from_dict(
            dict(content) if isinstance(content, Mapping) else _parse(content)
        )
        shape = tuple(map(len, result.axes))
        fields: tuple[Any, ...] = (result.recovered, result.resolved, result.lower, result.upper)
        fields += tuple(_further_arrays(result))
        is_whole = 1 <= len(shape) <= 3 and all(f is None or f.shape == shape for f in fields)
    except MemoryError:
        raise
    except Exception:  # each parser has its own errors for a file that is not its own
        is_whole = False
    if not is_whole:
        raise InputError.at(
            POINTER,
            "This is not a whole result of carleman. Give the .json, .npz or .mat file that "
            "`--out` wrote. A .csv file holds too little.",
        )
    return result


def _further_arrays(result: Result) -> Iterator[Any]:
    for name, band in result.bands.items():
        yield np.asarray(getattr(result, name))
        yield from band.values()


def _parse(content: bytes) -> dict[str, Any]:
    if content.startswith(b"PK"):
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            return _from_variables(dict(archive))
    if content.startswith(b"MATLAB"):
        from scipy.io import loadmat  # slow to import

        return _from_variables(loadmat(io.BytesIO(content), squeeze_me=True))
    document: dict[str, Any] = json.loads(unicode_text(content, POINTER) or "")
    return document


def _from_variables(variables: Mapping[str, Any]) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(str(variables["report"]))
    axes = [variables[name] for name in "xyz" if name in variables]
    if "fit" not in document:  # the first release kept it only as arrays
        t = variables["t"]
        document["fit"] = {
            "t": t,
            "sensors": np.reshape(variables["sensors"], (-1, len(axes))),
            "measured": np.reshape(variables["measured_flux"], (len(t), -1)),
            "fitted": np.reshape(variables["fitted_flux"], (len(t), -1)),
        }
    return document | {
        **{name: variables.get(name) for name in (*SYMBOLS, "lower", "upper", "resolved")},
        "bands": {
            name: {key: variables[f"{name}_{key}"] for key in ("lower", "upper", "resolved")}
            for name in document.get("further_unknowns", ())
        },
        "axes": axes,
        "unknown": str(variables.get("unknown", "potential")),
        "stop_reason": str(variables["stop_reason"]),
        "iterations": int(variables["iterations"]),
        "misfit": float(variables["misfit"]),
    }
