"""Results with known contents, for code that only presents them."""

import numpy as np

from carleman_engine import FrequencyResponse, Survey
from carleman_engine.records.survey import survey_traces
from carleman_engine.result import FluxTraces, Result
from carleman_engine.results.layout import Layout
from tests.engine.input.surveys import FREQUENCY, VALUE, ring_of


def made_up_result(dimension, **changes):
    """Every axis has its own length and range, so that a transposed array shows."""
    axes = tuple(np.linspace(k, 2 * k + 1, 9 + 2 * k) for k in range(dimension))
    nodes = np.meshgrid(*axes, indexing="ij")
    potential = np.exp(
        -9 * sum((node - axis[3]) ** 2 for node, axis in zip(nodes, axes, strict=True))
    )
    t = np.linspace(0, 2, 30)
    measured = np.column_stack([np.sin(t), np.cos(t)])
    phases = ["carleman", "carleman", "least_squares"]
    fields = {
        "axes": axes,
        "potential": potential,
        "lower": potential - 0.1 - nodes[0] / 10,
        "upper": potential + 0.1 + nodes[0] / 10,
        "resolved": nodes[0] > 0.2,
        "stop_reason": "noise_level",
        "iterations": 2,
        "history": tuple(
            {"index": k, "phase": phase, "step": None, "misfit": 10.0**-k, "seconds": 0.1 * k}
            for k, phase in enumerate(phases)
        ),
        "misfit": 0.01,
        "warnings": (),
        "settings": {"method": "auto"},
        "fit": FluxTraces(
            t,
            np.array([[axis[end] for axis in axes] for end in (0, -1)]),
            measured,
            measured + np.array([0.01, 0.2]),
        ),
    }
    return Result(**fields | changes)


def made_up_horn(**changes):
    """A section over three decades, from an input impedance, with a band that is not symmetric."""
    (x,) = made_up_result(1).axes
    section = 1e-4 * 1000**x
    frequency = np.linspace(100, 8000, 50)
    impedance = np.tanh(0.1 + 1e-3j * frequency).reshape(-1, 1, 1)
    response = FrequencyResponse(frequency, impedance)
    loss = {
        "name": "wall_loss",
        "experiment": None,
        "sensor": None,
        "value": 0.5,
        "deviation": 0.02,
    }
    fields = {
        "unknown": "section",
        "section": section,
        "potential": np.zeros_like(x),
        "lower": section / 1.5,
        "upper": section * 1.5,
        "calibration": (loss,),
        "fit": FluxTraces.of_response(response, "input_impedance", x[:1], 1j * impedance),
    }
    return made_up_result(1, **fields | changes)


def made_up_survey_result(dimension=2, **changes):
    """A speed of light and a damping, seen from a ring far outside the box."""
    box = made_up_result(dimension)
    speed, damping = 299_792_458 / np.sqrt(1 + 2 * box.potential), 5 * box.potential[::-1]
    ring = np.pad(ring_of(8, 9.0), [(0, 0), (0, dimension - 2)]).tolist()
    survey = Survey(FREQUENCY, VALUE, background=VALUE + 1)
    fields = {
        "unknown": "wave_speed",
        "wave_speed": speed,
        "lower": speed / 1.1,
        "upper": speed * 1.1,
        "damping": damping,
        "bands": {"damping": {"lower": damping - 1, "upper": damping + 2, "resolved": damping > 1}},
        "fit": survey_traces(survey, VALUE + np.array([0, 0.1, 0])[:, np.newaxis]),
        "layout": Layout(ring, False, ring[::2], []),
        "inputs": inputs_of(wave_speed=299_792_458),
    }
    return made_up_result(dimension, **fields | changes)


def inputs_of(**problem):
    return {"problem": problem, "files": [{"name": "run.csv", "sha256": "ab" * 32}]}


def made_up_drum():
    """The half of a box that lies below its diagonal."""
    whole = made_up_result(2)
    x, y = np.meshgrid(*whole.axes, indexing="ij")
    inside = y - 1 <= 2 * x
    outline = [[[0.0, 1.0], [1.0, 1.0], [1.0, 3.0], [0.0, 1.0]]]
    return made_up_result(
        2,
        **{
            name: np.where(inside, getattr(whole, name), np.nan)
            for name in ("potential", "lower", "upper")
        },
        resolved=inside,
        layout=Layout([[1.0, 2.0], [0.5, 1.0]], False, [[0.8, 1.5]], outline),
    )
