import json

import numpy as np

from carleman_engine import FrequencyResponse
from carleman_engine.records.traces import FluxTraces

T = np.linspace(0, 1, 100_001)


def test_a_narrow_pulse_with_two_lobes_survives_thinning():
    offset = (T - 0.31234) / 1e-4
    record = np.column_stack([1000 * np.sin(9 * T), offset * np.exp(-(offset**2))])
    traces = FluxTraces.thinned(T, np.array([[0.0], [1.0]]), record, 2 * record)
    assert len(traces.t) <= 400 and (np.diff(traces.t) > 0).all()
    assert (traces.t[0], traces.t[-1]) == (0, 1)
    np.testing.assert_allclose(np.ptp(traces.measured, axis=0), np.ptp(record, axis=0), rtol=0.01)
    np.testing.assert_array_equal(traces.measured, record[np.searchsorted(T, traces.t)])
    np.testing.assert_array_equal(traces.fitted, 2 * traces.measured)


def test_every_resonance_keeps_its_height():
    impedance = 1 / np.tanh(0.01 + 100j * (T + 0.01))
    response = FrequencyResponse(T, impedance.reshape(-1, 1, 1))
    traces = FluxTraces.of_response(response, "input_impedance", np.array([0.0]))
    real = traces.measured[:, 0]
    peaks = real[1:-1][(real[1:-1] > real[:-2]) & (real[1:-1] > real[2:])]
    assert len(peaks) == 32 and peaks.min() > 95
    assert traces.labels == ("Re Z", "Im Z")


def test_a_two_port_is_shown_in_pairs_at_the_port_that_the_wave_leaves():
    values = np.array([[11 + 1j, 12 + 2j], [21 + 3j, 22 + 4j]]) * np.ones((3, 1, 1))
    response = FrequencyResponse(np.arange(3.0), values)
    traces = FluxTraces.of_response(response, "scattering", np.array([[0], [5]]), 2 * values)
    assert traces.labels[:4] == ("Re S11", "Im S11", "Re S21", "Im S21")
    assert traces.measured[0].tolist() == [11, 1, 21, 3, 12, 2, 22, 4]
    assert traces.sensors.ravel().tolist() == [0, 0, 5, 5, 0, 0, 5, 5]
    again = FluxTraces.from_dict(json.loads(json.dumps(traces.to_dict())))
    assert (again.over, again.quantity, again.labels) == ("frequency", "scattering", traces.labels)
    np.testing.assert_array_equal(again.fitted, 2 * traces.measured)


def test_gaps_and_constant_columns_do_not_upset_thinning():
    record = np.column_stack([np.where(T < 0.5, np.nan, T), np.ones_like(T), np.nan * T])
    traces = FluxTraces.thinned(T, np.zeros((3, 1)), record)
    assert 200 <= len(traces.t) <= 400 and traces.measured[-1, 0] == 1
