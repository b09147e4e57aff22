"""Results with known contents, for code that only presents them."""

import numpy as np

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
