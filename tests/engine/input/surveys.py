"""One small survey, for the tests to rewrite in other forms."""

import numpy as np


def ring_of(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


FREQUENCY = np.array([1e9, 2e9])
SOURCES, SENSORS = ring_of(3, 2.0), ring_of(5, 3.0)
VALUE = (np.arange(1, 31) / 8 - 1j * np.arange(30, 0, -1) / 4).reshape(2, 3, 5)
VALUE[:, 1, 2] = VALUE[0, 2, 0] = complex(np.nan, np.nan)
BACKGROUND = VALUE + (0.5 - 0.25j)
ARRAYS = {"frequency": FREQUENCY, "value": VALUE, "sources": SOURCES, "sensors": SENSORS}

OPEN = {"domain": [[-1, 1], [-1, 1]], "boundaries": "absorbing", "wave_speed": 3e9}
RINGS = OPEN | {
    "sources": {"ring": {"radius": 2, "count": 3}},
    "sensors": {"ring": {"radius": 3, "count": 5}},
}
ROLES = {"source": 1, "sensor": 2, "frequency": 3, "value": [4, 5]}


def survey_rows(pattern="{s},{r},{f},{re},{im}", value=VALUE, first=1):
    """`pattern` may also use the frequency in GHz, the points and the background."""
    return [
        pattern.format(
            s=s + first,
            r=r + first,
            f=FREQUENCY[f],
            ghz=FREQUENCY[f] / 1e9,
            re=value[f, s, r].real,
            im=value[f, s, r].imag,
            empty=BACKGROUND[f, s, r],
            source=SOURCES[s],
            sensor=SENSORS[r],
        )
        + "\n"
        for f, s, r in np.argwhere(~np.isnan(value))
    ]


def survey_table(value=VALUE):
    return "".join(["source,sensor,frequency,real,imaginary\n", *survey_rows(value=value)]).encode()
