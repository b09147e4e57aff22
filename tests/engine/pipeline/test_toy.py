"""A physics that is one file and one line in a list gets the whole pipeline."""

import numpy as np
import pytest

from carleman_engine import Measurement, check, reconstruct
from carleman_engine.methods import choice
from tests.engine.auto.runs import codes
from tests.engine.pipeline.toy import MIXING, blur

NOISE = 0.01
TRUTHS = {"potential": lambda x: np.sin(6 * x), "wave_speed": lambda x: 1 + 0.3 * x**2}


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setattr(choice, "PHYSICS", ["tests.engine.pipeline.toy:Toy", *choice.PHYSICS])


def given(*names, end=1.0):
    t, x = np.linspace(0, end, 120), np.linspace(0, 1, 1013)
    clean = blur(t, x) @ np.transpose([TRUTHS[name](x) for name in names]) @ MIXING[: len(names)]
    record = clean + NOISE * np.random.default_rng(0).normal(size=clean.shape)
    problem = {"name": " ".join(["toy", *names]), "domain": [[0, 1]], "initial_displacement": 1}
    return problem | {"noise": {"absolute": NOISE}}, Measurement(t, record)


@pytest.mark.parametrize("names", [["potential"], ["potential", "wave_speed"]])
def test_it_gets_a_result_with_a_band(names):
    assert check(*given(*names)).settings["cells"] == [40]
    result = reconstruct(*given(*names))
    for name in names:
        assert getattr(result, name) == pytest.approx(TRUTHS[name](*result.axes), abs=0.03)
    truth = TRUTHS["potential"](*result.axes)
    assert np.mean((result.lower < truth) & (truth < result.upper)) > 0.85
    assert np.median(result.upper - result.lower) < 0.03
    assert result.resolved.all()
    assert (result.stop_reason, codes(result)) == ("noise_level", set())


def test_what_it_cannot_see_is_not_resolved():
    result = reconstruct(*given("potential", end=0.5))
    assert result.resolved[:18].all()
    assert not result.resolved[30:].any()
    assert codes(result) == {"weak_signal"}


def test_what_it_cannot_explain_is_a_poor_fit():
    problem, measurement = given("potential", "wave_speed")
    assert "poor_fit" in codes(reconstruct(problem | {"name": "toy potential"}, measurement))
