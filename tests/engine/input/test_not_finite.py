"""A signal or a field that is not finite fails in `check`, before any work is queued."""

import numpy as np
import pytest

from carleman_engine import check
from tests.engine.input.records import refusal

T = np.arange(97) / 32
RECORD = {"t": T, "flux": np.sin(3 * T) ** 2}
AT_REST = {"domain": [0, 1], "boundaries": {"x_low": "port"}, "measured": "value", "sensors": 0}
RELEASED = {"domain": [0, 1], "initial_displacement": "2 + sin(pi*x)^2"}
PLATE = {"domain": [[0, 1], [0, 1]], "boundaries": "free", "measured": "value", "sensors": [0, 0.5]}


@pytest.mark.parametrize("signal", ["1/(t-t)", "sqrt(2 - t)", "1/(t - 1)", "exp(900*t)"])
def test_a_signal(signal):
    for keys, pointer in [
        (AT_REST | {"incident": {"x_low": signal}}, "incident/x_low"),
        (AT_REST | {"pulses": [{"at": 0.3, "signal": signal}]}, "pulses/0/signal"),
        (PLATE | {"pulses": [{"at": [0.3, 0.4], "signal": signal}]}, "pulses/0/signal"),
    ]:
        fault = refusal(check, keys, RECORD)
        assert fault.pointer == f"/problem/{pointer}" and "not finite at t =" in fault.detail


@pytest.mark.parametrize(
    ("key", "field"),
    [
        ("potential", "1/(x - 0.5)"),
        ("potential", lambda x: np.log(x - 0.5)),
        ("initial_velocity", "x*(1 - x)/(x - 0.5)"),
        ("source", "1/(x - 0.5)"),
        ("source", "sqrt(x + 2.5 - t)"),
        ("source", "1/(t - 1)"),
        ("boundary_value", "2*sqrt(1 - t)"),
    ],
)
def test_a_field(key, field):
    fault = refusal(check, RELEASED | {key: field}, RECORD)
    assert fault.pointer == f"/problem/{key}" and "not finite" in fault.detail


def test_a_potential_over_frequency():
    f = np.linspace(0.1, 5, 50)
    problem = {"domain": [0, 1], "boundaries": "port", "measured": "reflection"}
    response = {"frequency": f, "real": 0.1 * np.cos(f), "imaginary": 0.1 * np.sin(f)}
    fault = refusal(check, problem | {"potential": "1/(x - 0.5)"}, response)
    assert fault.pointer == "/problem/potential"


@pytest.mark.parametrize("keys", [{"source": "sqrt(4 - t)"}, {"boundary_value": "1/abs(x - 0.5)"}])
def test_a_field_may_be_anything_where_it_is_not_needed(keys):
    assert len(check(RELEASED | keys, RECORD).record.t) == len(T)
