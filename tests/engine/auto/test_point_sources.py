"""Pulses into a membrane at rest, and the two starts that serve them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.problems import judge, relative_error
from carleman_engine import Problem, Stopped, reconstruct, simulate
from carleman_engine.physics.grid import starts
from tests.engine.auto.runs import codes

SPEED = "1 + 0.25*exp(-((x-0.6)^2+(y-0.4)^2)/0.04)"


def membrane(size=1, **keys):
    along = np.arange(1, 10) / 10
    signal = f"-{size}*(t-0.4)/0.1*exp(-((t-0.4)/0.1)^2)"
    return Problem(
        domain=[[0, 1]] * 2,
        sensors=[point for side in (0, 1) for s in along for point in ([side, s], [s, side])],
        experiments=[{"pulses": [{"at": at, "signal": signal}]} for at in ([0.2, 0.3], [0.8, 0.7])],
        **{"unknown": "wave_speed"} | keys,
    )


def records(problem, truth=SPEED):
    return simulate(problem, truth, 2.2, samples=177, noise_floor=0.002, cells=211)


def start_of(problem, measured, monkeypatch):
    """The axes and the values of the last iterate of the widening band, and what it returned."""
    iterates, found, widening_band = [], [], starts.widening_band

    def only(*given):
        found.append(widening_band(*given))
        raise Stopped

    monkeypatch.setattr(starts, "widening_band", only)
    with suppress(Stopped):
        reconstruct(problem, measured, lambda progress: iterates.append(progress.iterate))
    return [each for each in iterates if each][-1], found[0]


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_the_widening_band_alone_finds_a_speed_in_any_unit(size, monkeypatch):
    problem = membrane(size)
    last, model = start_of(problem, records(problem), monkeypatch)
    assert model is not None
    assert relative_error(last.recovered, last.axes, SPEED, baseline=1) < 0.1


def test_the_widening_band_proposes_nothing_for_swapped_records(monkeypatch):
    problem = membrane()
    swapped = records(problem)[::-1]
    assert start_of(problem, swapped, monkeypatch)[1] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lateness", "start"), [(0, "widening_band"), (0.3, "widening_band"), (0, "growing_window")]
)
def test_a_speed_is_found_from_either_start(lateness, start, monkeypatch):
    if start == "growing_window":
        monkeypatch.setattr(starts, "widening_band", lambda *_: None)
    problem = membrane(settings={"cells": 24})
    late = round(lateness / 0.0125)
    measured = [
        replace(own, flux=np.vstack([own.flux[:1].repeat(late, 0), own.flux])[: len(own.t)])
        for own in records(problem)
    ]
    result = reconstruct(problem, measured)
    inside, error = judge(result, SPEED, baseline=1)
    assert result.details["start"] == start
    assert "poor_fit" not in codes(result)
    assert error < 0.03
    assert inside > 0.85


@pytest.mark.slow
def test_swapped_records_end_in_a_poor_fit():
    problem = membrane(settings={"cells": 16})
    assert "poor_fit" in codes(reconstruct(problem, records(problem)[::-1]))
