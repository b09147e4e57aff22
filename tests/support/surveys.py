"""A small simulated survey with its background, as the parts of a job."""

import json
from functools import cache

from carleman_engine import simulate
from carleman_engine.formats.writer import measurement_bytes

PROBLEM = {
    "domain": [[-1, 1], [-1, 1]],
    "boundaries": "absorbing",
    "unknown": ["wave_speed", "damping"],
    "sources": {"ring": {"radius": 3, "count": 6}},
    "sensors": {"ring": {"radius": 3, "count": 18}},
    "settings": {"cells": 16},
}
BUMP = "exp(-8*((x - 0.25)^2 + y^2))"


@cache
def survey_files():
    """Each sensor that stands at a source is a missing pair."""

    def file_of(size):
        truth = {"wave_speed": f"1 - 0.2*{size}*{BUMP}", "damping": f"0.5*{size}*{BUMP}"}
        made = simulate(
            PROBLEM, truth, frequencies=[0.5, 0.75, 1], noise_floor=1e-3, seed=size, cells=21
        )
        return measurement_bytes(made, ".npz")

    return {
        "problem": ("problem.json", json.dumps(PROBLEM).encode()),
        "measurement": ("object.npz", file_of(1)),
        "background": ("empty.npz", file_of(0)),
    }
