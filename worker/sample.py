"""A tiny problem with a closed-form record, to warm processes up and to try the API with."""

import json
import math

from worker.jobs import Document

SAMPLE_PROBLEM: Document = {
    "name": "Standing wave, Q = 1",
    "domain": [[0, 1]],
    "initial_displacement": "2 + sin(pi*x)",
    "boundary_value": "2*cos(t)",
    "potential_bound": 3,
    "settings": {"cells": 20},
}


def sample_record() -> dict[str, list[float]]:
    """The flux at x = 1 of W = 2 cos(t) + sin(πx) cos(ωt), where ω² = π² + 1."""
    t = [step / 40 for step in range(81)]
    omega = math.hypot(math.pi, 1)
    return {"t": t, "flux": [round(-math.pi * math.cos(omega * time), 9) for time in t]}


def sample_input() -> tuple[bytes, bytes]:
    """As a JSON file and a CSV file."""
    rows = "".join(f"{t},{flux}\n" for t, flux in zip(*sample_record().values(), strict=True))
    return json.dumps(SAMPLE_PROBLEM).encode(), f"t,flux\n{rows}".encode()
