"""Write a measurement in a form that `read_measurement` reads back, sensors included."""

import io
import os
from pathlib import Path

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.measurements.normal_form import normalise
from carleman_engine.measurements.record import Measurement
from carleman_engine.problem.field import AXIS_NAMES

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}


def write_measurement(measurement: Measurement, path: str | os.PathLike[str]) -> None:
    """The extension picks the format: .csv, .tsv, .txt, .npz or .mat."""
    path = Path(path)
    path.write_bytes(measurement_bytes(measurement, path.suffix))


def measurement_bytes(measurement: Measurement, extension: str) -> bytes:
    measurement = normalise(measurement)
    extension = extension.lower()
    if extension in _SEPARATORS:
        return _table(measurement, _SEPARATORS[extension]).encode()
    arrays = {"t": measurement.t, "flux": measurement.flux}
    if measurement.sensors is not None:
        arrays["sensors"] = measurement.sensors
    file = io.BytesIO()
    if extension == ".npz":
        np.savez(file, allow_pickle=False, **arrays)
    elif extension == ".mat":
        from scipy.io import savemat  # slow to import

        savemat(file, arrays, oned_as="column")
    else:
        raise InputError.at(
            "/out",
            f"Cannot write a measurement as '{extension}'. End the file's name in "
            ".csv, .tsv, .txt, .npz or .mat.",
        )
    return file.getvalue()


def _table(measurement: Measurement, separator: str) -> str:
    """A long table if the sensors are known, since a wide one has no place for them."""
    t, flux, sensors = measurement.t, measurement.flux, measurement.sensors
    count = flux.shape[1]
    if sensors is None:
        names = ["flux"] if count == 1 else [f"flux_{index + 1}" for index in range(count)]
        columns = [t, flux]
    else:
        names = [*AXIS_NAMES[: sensors.shape[1]], "flux"]
        columns = [np.repeat(t, count), np.tile(sensors, (len(t), 1)), flux.ravel()]
    rows = (separator.join(map(repr, row)) for row in np.column_stack(columns).tolist())
    return "\n".join([separator.join(["t", *names]), *rows, ""])
