"""Small surveys of a disc, from its series."""

import numpy as np

from carleman_engine import Problem, Survey
from tests.engine.scattering.series import whole_field

RADIUS, FREQUENCIES = 0.5, np.array([0.4, 0.7, 1.0])


def ring(radius, count, **keys):
    return {"ring": {"radius": radius, "count": count, **keys}}


def plane(**keys):
    known = {"domain": [[-1, 1]] * 2, "boundaries": "absorbing", "unknown": "wave_speed"}
    return Problem(**known | {"sources": ring(3, 8), "sensors": ring(3.3, 32)} | keys)


def of_disc(problem, permittivity, frequencies=FREQUENCIES, noise=0.003, centre=0.0):
    """The noise is a share of the whole field."""
    sources, sensors = np.subtract(problem.sources, centre), np.subtract(problem.sensors, centre)
    index, ks = np.sqrt(complex(permittivity)), 2 * np.pi * np.asarray(frequencies)
    value = np.array([whole_field(k, index * k, RADIUS, sources, sensors) for k in ks])
    draws = np.random.default_rng(0).normal(size=(*value.shape, 2)) @ [1, 1j]
    size = np.abs(value).mean(axis=(1, 2), keepdims=True)
    return Survey(np.asarray(frequencies), value + noise * size * draws)


def radii(result):
    return np.sqrt(sum(axis**2 for axis in np.ix_(*result.axes)))


def codes(result):
    return [notice.code for notice in result.warnings]


def poor_fit(result):
    (message,) = [notice.message for notice in result.warnings if notice.code == "poor_fit"]
    return message
