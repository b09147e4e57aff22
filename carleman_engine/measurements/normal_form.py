"""Bring a measurement to float arrays of samples × sensors."""

from dataclasses import replace

import numpy as np

from carleman_engine.measurements.record import Measurement


def normalise(measurement: Measurement) -> Measurement:
    t = np.asarray(measurement.t, dtype=float).ravel()
    flux = np.asarray(measurement.flux, dtype=float).reshape(len(t), -1)
    sensors = measurement.sensors
    if sensors is not None:
        sensors = np.asarray(sensors, dtype=float).reshape(flux.shape[1], -1)
    return replace(measurement, t=t, flux=flux, sensors=sensors)
