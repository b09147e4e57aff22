"""Read a measurement from a file, its bytes or a mapping."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.limits import DEFAULT_LIMITS, Limits
from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import Measurement
from carleman_engine.problem.reader import parse_json
from carleman_engine.problem.sources import Source, read_bytes


def read_measurement(
    source: Source | Mapping[str, Any], *, limits: Limits = DEFAULT_LIMITS
) -> Measurement:
    try:
        if isinstance(source, Mapping):
            return normalise(Measurement(source["t"], source["flux"], source.get("sensors")))
        data = read_bytes(source, "/measurement")
        if data.startswith(b"PK"):
            return read_measurement(dict(np.load(io.BytesIO(data))))
        if data.startswith(b"{"):
            return read_measurement(parse_json(data, "/measurement", limits))
        header, *lines = data.decode().splitlines()
        table = np.loadtxt(lines, delimiter=",", ndmin=2)
    except (ValueError, KeyError) as error:
        raise InputError.at("/measurement", f"Cannot read the measurement: {error}") from None
    if "x" not in header.split(","):
        return Measurement(table[:, 0], table[:, 1:])
    t, rows = np.unique(table[:, 0], return_inverse=True)
    sensors, columns = np.unique(table[:, 1:-1], axis=0, return_inverse=True)
    flux = np.full((len(t), len(sensors)), np.nan)
    flux[rows, columns] = table[:, -1]
    return Measurement(t, flux, sensors)
