"""A result as a file: JSON, a table, or arrays for NumPy and MATLAB."""

import io
import json
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from carleman_engine.records.traces import FluxTraces, joined_pairs
from carleman_engine.result import Result
from carleman_engine.results.features import COLUMNS

Format = Literal["json", "csv", "npz", "mat", "features.csv"]

_NESTED = (
    "history",
    "warnings",
    "settings",
    "calibration",
    "features",
    "signals",
    "plain_trace",
    "details",
    "version",
    "inputs",
    "layout",
    "fit",
    "further_fits",
)


def result_bytes(result: Result, format: Format) -> bytes:
    return _WRITERS[format](result)


def _as_json(result: Result) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode() + b"\n"


def _as_csv(result: Result) -> bytes:
    """One row for each node. A missing band is `nan`, so the columns are always the same."""
    no_band = np.full(result.potential.shape, np.nan)
    columns = dict(zip("xyz", np.meshgrid(*result.axes, indexing="ij"), strict=False)) | {
        result.unknown: result.recovered,
        "lower": no_band if result.lower is None else result.lower,
        "upper": no_band if result.upper is None else result.upper,
        "resolved": result.resolved.astype(int),
    }
    columns.setdefault("potential", result.potential)
    for name, values in _further_arrays(result).items():
        columns[name] = values.astype(int) if values.dtype == bool else values
    rows = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
    lines = [",".join(columns), *(",".join(map(repr, row)) for row in rows), ""]
    return "\n".join(lines).encode()


def _as_features(result: Result) -> bytes:
    """One row for each feature. What does not apply to its kind is empty."""
    names = ["kind", *(name + part for name in COLUMNS for part in ("", "_deviation"))]
    rows = [[feature.get(name) for name in names] for feature in result.features]
    cells = [["" if value is None else str(value) for value in row] for row in rows]
    return "".join(",".join(row) + "\n" for row in (names, *cells)).encode()


def _as_npz(result: Result) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **_variables(result))
    return buffer.getvalue()


def _as_mat(result: Result) -> bytes:
    from scipy.io import savemat  # slow to import, and only this format needs it

    buffer = io.BytesIO()
    savemat(buffer, _variables(result), do_compression=True, oned_as="column")
    return buffer.getvalue()


def _variables(result: Result) -> dict[str, Any]:
    """Arrays under their own names. What is nested goes into `report`, as JSON text."""
    document = result.to_dict()
    further = {"further_unknowns": list(result.bands)} if result.bands else {}
    variables = dict(zip("xyz", result.axes, strict=False)) | {
        "unknown": result.unknown,
        "potential": result.potential,
        result.unknown: result.recovered,
        "lower": result.lower,
        "upper": result.upper,
        "resolved": result.resolved,
        **_further_arrays(result),
        "stop_reason": result.stop_reason,
        "iterations": result.iterations,
        "misfit": result.misfit,
        **_fit_variables(result.fit),
        **{
            f"{name}_{number}": values
            for number, fit in enumerate(result.further_fits, 2)
            for name, values in _fit_variables(fit).items()
        },
        "report": json.dumps({key: document[key] for key in _NESTED} | further),
    }
    return {name: value for name, value in variables.items() if value is not None}


def _further_arrays(result: Result) -> dict[str, Any]:
    """Each unknown after the first, and its band as damping_lower, ..."""
    arrays: dict[str, Any] = {}
    for name, band in result.bands.items():
        arrays |= {name: getattr(result, name), **{f"{name}_{key}": a for key, a in band.items()}}
    return arrays


def _fit_variables(fit: FluxTraces) -> dict[str, Any]:
    """Over frequency each pair of columns is one complex column."""
    if fit.over == "time":
        variables = {"t": fit.t, "sensors": fit.sensors}
    elif fit.over == "sensors":
        variables = {"sensor_numbers": fit.t}
    else:
        variables = {"frequency": fit.t, "sensors": fit.sensors[::2]}
    return variables | {
        f"{kind}_{fit.quantity}": values if fit.over == "time" else joined_pairs(values)
        for kind, values in (("measured", fit.measured), ("fitted", fit.fitted))
        if values is not None
    }


_WRITERS: dict[Format, Callable[[Result], bytes]] = {
    "json": _as_json,
    "csv": _as_csv,
    "npz": _as_npz,
    "mat": _as_mat,
    "features.csv": _as_features,
}
FORMATS = tuple(_WRITERS)
