import json
import re

import numpy as np
import pytest

from benchmarks.problems import unit_problem
from carleman_engine import InputError, Limits, Measurement, Result, Stopped, check, reconstruct
from tests.engine.auto.runs import error, record, solve

POTENTIAL = "sin(2*pi*x)"


def test_the_callback_and_the_history_show_both_phases():
    events = []
    result = reconstruct(unit_problem(1), record(POTENTIAL), events.append)
    iterates = [event.iterate for event in events if event.iterate]
    phases = [iterate.phase for iterate in iterates]
    assert tuple(iterate.summary() for iterate in iterates) == result.history
    assert phases == sorted(phases)
    assert set(phases) == {"carleman", "least_squares"}
    assert np.array_equal(iterates[-1].potential, result.potential)
    assert iterates[-1].misfit == pytest.approx(result.misfit)


@pytest.mark.parametrize("phase", ["carleman", "least_squares", "band"])
def test_the_callback_can_stop_any_phase(phase):
    def stop(progress):
        if progress.phase == phase:
            raise Stopped

    with pytest.raises(Stopped):
        reconstruct(unit_problem(1), record(POTENTIAL), stop)


@pytest.mark.parametrize(
    ("potential", "noise"),
    [
        (POTENTIAL, 0),
        (POTENTIAL, 0.05),
        pytest.param("heaviside(x-0.4)", 0.002, marks=pytest.mark.slow),
    ],
)
def test_the_reported_settings_repeat_the_run(potential, noise):
    first = solve(record(potential, noise=noise))
    again = solve(record(potential, noise=noise), settings=first.settings)
    assert again.potential == pytest.approx(first.potential, abs=1e-9)
    assert again.settings == first.settings


def test_a_result_survives_json():
    document = solve(record(POTENTIAL)).to_dict()
    assert Result.from_dict(json.loads(json.dumps(document, allow_nan=False))).to_dict() == document


@pytest.mark.parametrize("cells", [37, pytest.param(5000, marks=pytest.mark.slow)])
def test_the_result_is_on_the_grid_asked_for(cells):
    result = solve(record(POTENTIAL), settings={"cells": cells})
    assert result.potential.shape == result.lower.shape == result.resolved.shape == (cells + 1,)
    assert error(result, POTENTIAL) < 1e-3


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_refusal_names_the_largest_grid_that_fits(method):
    def plan(cells):
        problem = unit_problem(2, settings={"method": method, "cells": cells})
        return check(problem, record("1+x*y-2*y", 2), limits=Limits(memory_bytes=600_000_000))

    with pytest.raises(InputError, match="GB of memory") as refusal:
        plan(1500)
    largest = int(re.search(r"cells=(\d+)", str(refusal.value))[1])
    assert plan(largest).memory_bytes <= 600_000_000
    with pytest.raises(InputError):
        plan(largest + 1)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_times_in_a_wrong_unit_are_refused(factor):
    made = record(POTENTIAL)
    with pytest.raises(InputError, match="time_scale"):
        solve(Measurement(made.t * factor, made.flux, made.sensors))
