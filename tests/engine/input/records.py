"""One small clean record, for the tests to rewrite in other forms."""

import numpy as np
import pytest

from carleman_engine import InputError, read_measurement

T = np.arange(40) / 32
FLUX = np.round(-np.pi * np.cos(2 * T) + 0.3 * T, 5)
SECOND = np.round(1.5 * np.sin(3 * T + 1), 5)
SENSORS = np.array([[0.25, 1.0], [0.75, 1.0], [1.0, 0.5]])
FLUXES = np.column_stack([FLUX, SECOND, np.round(FLUX * SECOND, 5)])


def rows(pattern="{t},{f}", t=T, end="\n"):
    """`pattern` may use the row's number i, the time t, and the fluxes f and g."""
    columns = zip(t.tolist(), FLUX.tolist(), SECOND.tolist(), strict=True)
    return "".join(pattern.format(i=i, t=t, f=f, g=g) + end for i, (t, f, g) in enumerate(columns))


def long_rows(pattern="{t},{x},{y},{f}"):
    return [
        pattern.format(t=t, x=x, y=y, f=f, n=n + 1)
        for t, fluxes in zip(T.tolist(), FLUXES.tolist(), strict=True)
        for n, ((x, y), f) in enumerate(zip(SENSORS.tolist(), fluxes, strict=True))
    ]


CLEAN = "t,flux\n" + rows()


def with_line(number, line, text=CLEAN):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def read(content, **options):
    return read_measurement(content.encode() if isinstance(content, str) else content, **options)


def assert_record(measurement, flux=FLUX, t=T, sensors=None):
    np.testing.assert_allclose(measurement.t, t, rtol=1e-14, atol=0)
    np.testing.assert_array_equal(measurement.flux, flux.reshape(len(t), -1), strict=True)
    np.testing.assert_array_equal(measurement.sensors, sensors)


def refusal(function, *arguments, **options):
    """The first fault that the call raises."""
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value.faults[0]
