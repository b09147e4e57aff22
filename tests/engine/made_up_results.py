"""Results with known contents, for code that only presents them."""

import numpy as np

from carleman_engine import FrequencyResponse
from carleman_engine.result import FluxTraces, Result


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
