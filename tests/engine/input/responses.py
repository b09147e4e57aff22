"""One small network, for the tests to write in every form."""

import numpy as np

FREQUENCY = 1.25e6 * np.arange(1, 31)
_TURN = np.exp(-2j * np.pi * FREQUENCY * 1e-7)
# All four differ, so that a transposed matrix shows.
S = np.moveaxis([[0.3 * _TURN, 0.1j * _TURN**0.5], [0.7 * _TURN**0.5, 0.05 - 0.2 * _TURN]], -1, 0)
S11 = S[:, 0, 0]
HORN = {"domain": [0, 3], "wave_speed": 343, "unknown": "section", "measured": "input_impedance"}


def pairs(values, form="ri"):
    """Rows × columns of complex numbers, as twice as many real columns."""
    values = values.reshape(len(values), -1)
    first, second = {
        "ri": (values.real, values.imag),
        "ma": (np.abs(values), np.angle(values, deg=True)),
        "db": (20 * np.log10(np.abs(values)), np.angle(values, deg=True)),
        "rad": (np.abs(values), np.angle(values)),
    }[form]
    return np.stack([first, second], axis=-1).reshape(len(values), -1)


def lines(values=S11, form="ri", hertz=1.0, separator=" "):
    table = np.column_stack([FREQUENCY / hertz, pairs(values, form)])
    return "".join(separator.join(map(repr, row)) + "\n" for row in table.tolist())


def as_saved(text):
    """The same file as an editor or another system leaves it, by name."""
    return {
        "as written": text,
        "UTF-16": text.encode("utf-16"),
        "byte-order mark": text.replace("\n", "\r\n").encode("utf-8-sig"),
        "carriage returns": text.replace("\n", "\r"),
        "title in a code page": f"Prüfung 3, bei 23 °C\n\n{text}".encode("cp1252"),
        "empty rows": text.replace("\n", "\n\n"),
        "padded rows": text.replace("\n", ",,\n,,,\n"),
    }


def by_columns(matrices):
    return matrices.transpose(0, 2, 1)


def assert_response(response, values=S11, reference=None, frequency=FREQUENCY):
    ports = 1 if values.ndim == 1 else 2
    np.testing.assert_allclose(response.frequency, frequency, rtol=1e-13)
    np.testing.assert_allclose(
        response.values, values.reshape(-1, ports, ports), atol=1e-12, strict=True
    )
    np.testing.assert_array_equal(response.reference_impedance, reference, strict=False)
