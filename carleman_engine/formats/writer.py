"""Write a measurement in a form that `read_measurement` reads back, sensors included."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.frequency import normalise_response
from carleman_engine.formats.measurement import (
    AnyMeasurement,
    FrequencyResponse,
    Measurement,
    Survey,
)
from carleman_engine.formats.normal_form import normalise
from carleman_engine.formats.rows import whole_record
from carleman_engine.formats.surveys.normal_form import normalise_survey
from carleman_engine.formats.surveys.writer import survey_arrays, survey_columns
from carleman_engine.formats.touchstone.writer import touchstone_text
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.field import AXIS_NAMES
from carleman_engine.problem.reading import ColumnRoles

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": " "}
TOUCHSTONE_PORTS = {".s1p": 1, ".s2p": 2}


def write_measurement(
    measurement: AnyMeasurement, path: str | os.PathLike[str], quantity: str = "flux"
) -> None:
    """The extension picks the format: .csv, .tsv, .txt, .npz, .mat, .s1p or .s2p.

    `quantity` names the signal of a record in time: flux, value, velocity or acceleration.
    """
    path = Path(path)
    path.write_bytes(measurement_bytes(measurement, path.suffix, quantity))


def measurement_bytes(measurement: AnyMeasurement, extension: str, quantity: str = "flux") -> bytes:
    extension = extension.lower()
    if isinstance(measurement, FrequencyResponse):
        return _response_bytes(normalise_response(measurement), extension)
    if isinstance(measurement, Survey):
        return survey_bytes(measurement, extension)
    measurement = normalise(measurement)
    if extension in _SEPARATORS:
        return _table(*_record_columns(measurement, quantity), _SEPARATORS[extension])
    t, flux = whole_record(measurement)
    return _container({"t": t, quantity: flux, "sensors": measurement.sensors}, extension)


def survey_bytes(survey: Survey, extension: str, roles: ColumnRoles | None = None) -> bytes:
    """A table has its columns where `roles` puts them, so that their problem reads it."""
    survey = normalise_survey(survey)
    if extension in _SEPARATORS:
        return _table(*survey_columns(survey, roles), _SEPARATORS[extension])
    if extension not in (".npz", ".mat"):
        raise _refusal(
            f"Cannot write a survey as '{extension}'. End the file's name in .npz, .mat, .csv, "
            ".tsv or .txt."
        )
    return _container(survey_arrays(survey), extension)


def _response_bytes(response: FrequencyResponse, extension: str) -> bytes:
    frequency, values, reference = response.frequency, response.values, response.reference_impedance
    ports = values.shape[1]
    if extension in TOUCHSTONE_PORTS:
        if reference is None:
            raise _refusal(
                "A Touchstone file holds S-parameters, and this response has no reference "
                "impedance to say that it is such. Write it as .csv."
            )
        if TOUCHSTONE_PORTS[extension] != ports:
            raise _refusal(f"This is a {ports}-port. End the file's name in .s{ports}p.")
        return touchstone_text(frequency, values, reference).encode()
    if ports == 1:
        values = values.reshape(-1)
    if extension in _SEPARATORS:
        if reference is not None or ports > 1:
            raise _refusal(
                "A table has no place for a reference impedance or a second port. "
                f"End the file's name in .s{ports}p, .npz or .mat."
            )
        columns = [frequency, values.real, values.imag]
        return _table(["frequency_Hz", "real", "imaginary"], columns, _SEPARATORS[extension])
    arrays = {"frequency": frequency, "real": values.real, "imaginary": values.imag}
    return _container(arrays | {"reference_impedance": reference}, extension)


def _record_columns(measurement: Measurement, quantity: str) -> tuple[list[str], list[Array]]:
    """A long table if the sensors are known, since a wide one has no place for them."""
    (t, flux), sensors = whole_record(measurement), measurement.sensors
    count = flux.shape[1]
    if sensors is None:
        names = [quantity] if count == 1 else [f"{quantity}_{k + 1}" for k in range(count)]
        return ["t", *names], [t, flux]
    columns = [np.repeat(t, count), np.tile(sensors, (len(t), 1)), flux.ravel()]
    return ["t", *AXIS_NAMES[: sensors.shape[1]], quantity], columns


def _table(names: Sequence[str], columns: Sequence[Array], separator: str) -> bytes:
    listed = [part.tolist() for column in columns for part in np.atleast_2d(column.T)]
    rows = (separator.join(map(repr, row)) for row in zip(*listed, strict=True))
    return "\n".join([separator.join(names), *rows, ""]).encode()


def _container(named: dict[str, Any], extension: str) -> bytes:
    arrays = {name: values for name, values in named.items() if values is not None}
    file = io.BytesIO()
    if extension == ".npz":
        np.savez(file, allow_pickle=False, **arrays)
    elif extension == ".mat":
        from scipy.io import savemat  # slow to import

        savemat(file, arrays, oned_as="column")
    else:
        raise _refusal(
            f"Cannot write this measurement as '{extension}'. End the file's name in .csv, .tsv, "
            ".txt, .npz or .mat, or for S-parameters in .s1p or .s2p."
        )
    return file.getvalue()


def _refusal(detail: str) -> InputError:
    return InputError.at("/out", detail)
