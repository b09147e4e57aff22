"""`columns`, `time_zero`, `time_window` and `sample_interval`, on every kind of source."""

import pickle

import numpy as np
import pytest

from carleman_engine import Measurement, Problem, check, read_measurement
from carleman_engine.formats.reader import for_each_file, read_for
from carleman_engine.records.incident import with_recorded_incident
from carleman_engine.records.matching import match
from tests.engine.input.records import (
    FLUX,
    FLUXES,
    SECOND,
    SENSORS,
    T,
    assert_record,
    long_rows,
    refusal,
    rows,
)
from tests.engine.input.test_containers import mat, mat73, npz, xlsx

LINE = {"domain": [[0, 1]], "initial_displacement": "2 + sin(pi*x)"}
CHANNELS = {f"CH{k + 1}": FLUXES[:, k] for k in range(3)}


def table(header, *columns):
    lines = (",".join(map(repr, row)) for row in np.column_stack(columns).tolist())
    return "\n".join([header, *lines]).encode()


def chosen(source, **keys):
    return read_for(Problem(**LINE, **keys), source.encode() if isinstance(source, str) else source)


TIMED = {
    "text": lambda t: table("t,CH1,CH2,CH3", t, FLUXES),
    "text in ms": lambda t: table("t (ms),CH1,CH2,CH3", 1000 * t, FLUXES),
    "xlsx": lambda t: xlsx(A=[["t", *CHANNELS], *np.column_stack([t, FLUXES]).tolist()]),
    "npz": lambda t: npz(t=t, flux=FLUXES),
    "one matrix": lambda t: mat(data=np.column_stack([t, FLUXES])),
    "mat with other names": lambda t: mat(time=t, **CHANNELS),
    "mat v7.3": lambda t: mat73(t=t, flux=FLUXES),
    "mapping": lambda t: {"t": t, "flux": FLUXES},
    "arrays": lambda t: Measurement(t, FLUXES),
}


@pytest.mark.parametrize("form", TIMED)
@pytest.mark.parametrize("offset", [-0.25, 0.0, 12.3])
@pytest.mark.parametrize("is_read_first", [False, True])
def test_the_keys_choose_columns_a_release_and_a_window(form, offset, is_read_first):
    source = TIMED[form](T + offset)
    source = read_measurement(source) if is_read_first else source
    measurement = chosen(source, columns=[4, 2], time_zero=offset + T[5], time_window=[0, T[20]])
    np.testing.assert_allclose(measurement.t, T[:21], atol=1e-13)
    np.testing.assert_array_equal(measurement.flux, FLUXES[5:26, [2, 0]])
    before = np.column_stack([T[:5] - T[5], FLUXES[:5, [2, 0]]])
    np.testing.assert_allclose(measurement.before, before, atol=1e-13)
    assert measurement.t[0] == 0 and measurement.warnings == ()


def test_a_record_that_ends_before_0_needs_only_its_release():
    assert_record(chosen(rows(t=T - 2), time_zero=-2))


@pytest.mark.parametrize(("first", "kept", "early"), [(None, 5, 5), (-T[2], 5, 2), (T[2], 7, 5)])
def test_a_window_cuts_the_early_samples_only_if_it_starts_among_them(first, kept, early):
    measurement = chosen(rows(t=T - T[5]), time_window=[first, None])
    assert_record(measurement, FLUX[kept:], T[kept:] - T[5])
    np.testing.assert_array_equal(measurement.before[:, 1], FLUX[5 - early : 5])


def test_gaps_outside_the_window_do_not_count():
    text = "t,flux\n" + rows() + rows("{t},", t=T + 2)
    assert chosen(text, time_window=[0, T[-1]]).warnings == ()


@pytest.mark.parametrize("is_read_first", [False, True])
def test_a_column_that_is_not_used_by_default_can_be_chosen(is_read_first):
    for source in (
        table("t,pressure (Pa),flux", T, SECOND, FLUX),
        npz(t=T, flux=FLUX, pressure=SECOND),
    ):
        source = read_measurement(source) if is_read_first else source
        both = chosen(source, columns=["Pressure", "flux"])
        assert_record(both, np.column_stack([SECOND, FLUX]))


def test_a_column_that_is_not_chosen_may_hold_anything():
    assert_record(chosen("t,a,b,c\n" + rows("{t},{g} V,,{f}"), columns="c"))


def test_a_long_table_gives_the_chosen_sensors():
    text = "\n".join(["t,x,y,flux", *long_rows()])
    assert_record(chosen(text, columns=[4, 2]), FLUXES[:, [2, 0]], sensors=SENSORS[[2, 0]])


UNTIMED = {
    "one column": rows("{g}"),
    "a named column": "CH1\n" + rows("{g}"),
    "a count from 0": "n,CH1\n" + rows("{i},{g}"),
    "a count from 1": table("", np.arange(1, 41), SECOND),
    "a count from 22": table("X,CH1", np.arange(22, 62), SECOND),
    "xlsx": xlsx(Calibration=[(0, 1), (1, 3), (2, 4)], Run=SECOND[:, None].tolist()),
    "npy": npz(np.save, arr=SECOND),
    "mat": mat(y=SECOND, gain=2.0),
    "mapping": {"flux": SECOND},
}


@pytest.mark.parametrize("form", UNTIMED)
def test_a_file_with_no_clock_needs_the_interval(form):
    assert "sample_interval" in refusal(chosen, UNTIMED[form]).detail
    assert_record(chosen(UNTIMED[form], sample_interval=T[1]), SECOND)
    late = chosen(UNTIMED[form], sample_interval=T[1], time_zero=T[3])
    assert_record(late, SECOND[3:], T[:-3])


def test_the_interval_turns_a_count_into_times_and_may_repeat_a_clock():
    assert_record(chosen(Measurement(np.arange(40), FLUX), sample_interval=T[1]))
    assert_record(chosen(rows(), sample_interval=T[1]))


@pytest.mark.parametrize(
    ("keys", "pointer", "words"),
    [
        ({"columns": ["CH9"]}, "columns/0", "no column 'CH9'. Give the name or number"),
        ({"columns": [2, 1]}, "columns/1", "is the time"),
        ({"columns": [2, "CH1"]}, "columns/1", "twice"),
        ({"columns": [0]}, "columns", "count from 1"),
        ({"time_zero": 250}, "time_zero", "from 0 to 1.21875. The file's ms are converted"),
        ({"time_window": [5, 6]}, "time_window", "from 0 to 1.21875"),
        ({"time_window": [2, 1]}, "time_window", "after the first"),
        ({"time_window": 2}, "time_window", "[first, last]"),
        ({"sample_interval": 0.5}, "sample_interval", "0.03125 apart"),
    ],
)
def test_a_key_that_does_not_fit_is_pointed_at(keys, pointer, words):
    fault = refusal(chosen, TIMED["text in ms"](T), **keys)
    assert fault.pointer == f"/problem/{pointer}" and words in fault.detail


def test_a_response_over_frequency_takes_none_of_them():
    response = {"frequency": T + 1, "real": FLUX, "imaginary": SECOND}
    assert refusal(chosen, response, time_zero=1).pointer == "/problem/time_zero"


def test_they_are_applied_once_and_before_the_scales():
    problem = Problem(**LINE, columns=["CH1"], time_zero=500, time_scale=1e-3)
    measurement = pickle.loads(pickle.dumps(read_for(problem, TIMED["text"](1000 * T + 500))))
    np.testing.assert_allclose(match(problem, measurement).t, T)
    later = chosen(measurement, columns=["CH2"], time_zero=500 + 1000 * T[2])
    assert_record(later, SECOND[2:], 1000 * T[:-2])


def test_a_recorded_incident_wave_follows_the_release():
    pulse = np.exp(-(((T - 0.7) / 0.1) ** 2))
    keys = {"boundaries": "port", "incident": {"x_low": {"column": "in"}}, "measured": "value"}
    problem = Problem(domain=[[0, 1]], **keys, columns=["out"], time_zero=T[4])
    measurement = read_for(problem, table("t,in,other,out", T, pulse, SECOND, FLUX))
    filled, rest, _ = with_recorded_incident(problem, measurement)
    np.testing.assert_array_equal(filled.incident["x_low"].values, pulse[4:])
    np.testing.assert_array_equal(match(filled, rest).flux[:, 0], FLUX[4:])


def test_each_experiment_has_its_own_keys():
    entries = [{"columns": ["CH2"], "time_zero": 1}, {"sample_interval": T[1]}]
    problem, timed = Problem(**LINE, experiments=entries), TIMED["text"](T + 1)
    for measurement in for_each_file(problem, [timed, {"flux": SECOND}], read_for):
        assert_record(measurement, SECOND)
    fault = refusal(for_each_file, problem, [npz(t=T, flux=FLUX), timed], read_for)
    assert fault.pointer == "/problem/experiments/0/columns/0"
    assert (
        "2 experiments, but there is 1" in refusal(for_each_file, problem, timed, read_for).detail
    )


def test_check_takes_a_file_that_needs_the_keys(tmp_path):
    path = tmp_path / "flux.csv"
    path.write_text(rows("{g},{f}"))
    report = check(Problem(**LINE, columns=[2], sample_interval=T[1]), path)
    np.testing.assert_allclose(report.record.t, T)
    np.testing.assert_allclose(report.record.measured[:, 0], FLUX)
