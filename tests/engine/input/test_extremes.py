"""A number at the edge of floating point gives a result or an InputError."""

import contextlib
import json
import sys

import pytest

from carleman_engine import InputError, Problem, Settings, read_measurement, reconstruct
from worker.sample import SAMPLE_PROBLEM, sample_record

ORDINARY = {
    **{"cfl": 0.9, "s": 5, "beta": 0.9, "x0": -0.2, "potential_bound": 5},
    **dict.fromkeys(["step_tolerance", "misfit_tolerance", "smoothing", "min_displacement"], 0.01),
    **dict.fromkeys(["wave_speed", "flux_scale", "time_scale"], 1),
    **dict.fromkeys(["initial_velocity", "source", "relative", "absolute"], 0.001),
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("key", ORDINARY)
def test_an_extreme_number_is_refused_or_gives_a_finite_result(key, method):
    def solve(value):
        keys = SAMPLE_PROBLEM | {"settings": {"method": method, "cells": 20}}
        if key in Settings.model_fields:
            keys["settings"][key] = value
        else:
            keys |= {key: value} if key in Problem.key_names().values() else {"noise": {key: value}}
        result = reconstruct(Problem(**keys), read_measurement(sample_record()))
        json.dumps(result.to_dict(), allow_nan=False)

    # So a refusal below is of the number, and not of the key or the sample.
    solve(ORDINARY[key])
    for value in (5e-324, 1e30, sys.float_info.max):
        with contextlib.suppress(InputError):
            solve(value)
