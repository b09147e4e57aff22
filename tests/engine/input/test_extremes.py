"""A number at the edge of floating point gives a result or an InputError."""

import contextlib
import json
import sys

import pytest

from carleman_engine import InputError, Problem, Settings, read_measurement, reconstruct
from worker.sample import SAMPLE_PROBLEM, sample_record

KEYS = [
    *("cfl", "s", "beta", "x0", "step_tolerance", "misfit_tolerance", "smoothing"),
    *("min_displacement", "potential_bound", "wave_speed", "flux_scale", "time_scale"),
    *("initial_velocity", "source", "relative", "absolute"),
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("key", KEYS)
def test_an_extreme_number_is_refused_or_gives_a_finite_result(key, method):
    for value in (5e-324, 1e30, sys.float_info.max):
        keys = SAMPLE_PROBLEM | {"settings": {"method": method, "cells": 20}}
        if key in Settings.model_fields:
            keys["settings"][key] = value
        else:
            keys |= {key: value} if key in Problem.model_fields else {"noise": {key: value}}
        with contextlib.suppress(InputError):
            result = reconstruct(Problem(**keys), read_measurement(sample_record()))
            json.dumps(result.to_dict(), allow_nan=False)
