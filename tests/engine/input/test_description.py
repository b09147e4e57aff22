"""What was understood of a file is told, whether or not it fits its problem."""

import json

import numpy as np
import pytest

from carleman_engine import Measurement, Problem, check
from carleman_engine.records.description import MOST_LISTED, describe_measurement
from tests.engine.input.records import FLUX, SECOND, T, refusal, rows
from tests.engine.input.test_reading_keys import LINE, table

SCOPE = ("n,t (ms),CH1,CH2,note\n" + rows("{i},{t},{g},{f},ok", t=1000 * T - 125)).encode()


def test_columns_clock_and_sensors_follow_the_problem():
    problem = Problem(**LINE, columns=["CH2"], sensors=[1], time_zero=-0.125)
    (told,) = check(problem, SCOPE).files
    assert [(c.number, c.name, c.role, c.sensor) for c in told.columns] == [
        (1, "n", "index", None),
        (2, "t (ms)", "time", None),
        (3, "CH1", "spare", None),
        (4, "CH2", "signal", [1.0]),
        (5, "note", "other", None),
    ]
    assert vars(told.clock) == {
        **{"source": "column", "unit": "ms", "samples": 40, "step": T[1]},
        **{"first": -0.125, "last": T[-1] - 0.125, "release": -0.125},
    }
    assert told.columns[2].t == (T - 0.125).tolist() and told.columns[2].values == SECOND.tolist()


@pytest.mark.parametrize("keys", [{"columns": ["CH9"]}, {"time_zero": 50}, {"sample_interval": 9}])
def test_the_traces_are_there_when_the_keys_are_wrong(keys):
    told = describe_measurement(SCOPE, Problem(**LINE, **keys))
    assert told.faults[0].pointer.startswith(f"/problem/{next(iter(keys))}")
    assert told.columns[3].values == FLUX.tolist()


def test_a_file_with_no_clock_is_shown_by_sample():
    source = rows("{g},{g}").encode()
    told = describe_measurement(source)
    assert told.clock.source == "none" and told.columns[0].t == list(range(40))
    assert "sample_interval" in told.faults[0].detail
    timed = describe_measurement(source, Problem(**LINE, sample_interval=T[1]))
    assert (timed.clock.source, timed.columns[0].t, timed.faults) == (
        "sample_interval",
        T.tolist(),
        (),
    )


def test_the_noise_is_that_of_the_column_in_use_and_traces_are_thinned():
    t, noise = np.arange(5000) / 1000, np.random.default_rng(0).normal(size=5000)
    source = table("t,a,b", t, np.sin(t) + 0.5 * noise, np.sin(t) + 0.01 * noise)
    told = describe_measurement(source, Problem(**LINE, columns=["b"]))
    assert np.hypot(told.noise.absolute, 0.7 * told.noise.relative) == pytest.approx(0.01, rel=0.1)
    assert all(len(column.t) <= 400 for column in told.columns[1:])


def test_gaps_and_many_columns_still_give_plain_json():
    flux = np.outer(SECOND, np.arange(1, 101))
    flux[3, 0], flux[:, 1] = np.inf, np.nan
    told = describe_measurement(Measurement(T, flux))
    assert (told.unlisted, told.signals) == (101 - MOST_LISTED, 100)
    shown = json.loads(json.dumps(told.to_dict(), allow_nan=False))
    assert [len(column["t"]) for column in shown["columns"][1:4]] == [39, 0, 40]


def test_a_response_is_described_over_frequency():
    told = describe_measurement({"frequency": T + 1, "real": FLUX, "imaginary": SECOND})
    assert (told.over, told.clock.first, told.columns[2].values) == (
        "frequency",
        1,
        SECOND.tolist(),
    )


def test_a_file_without_columns_is_refused():
    assert "no rows" in refusal(describe_measurement, b"only words").detail


@pytest.mark.parametrize(
    "source",
    [
        table("t,flux", np.arange(40), FLUX),
        table("t,flux", np.round(T, 1), FLUX),
        ("dt,0.031\n\nCH1,CH2\n" + rows("{f},{g}")).encode(),
    ],
    ids=["a count", "rounded times", "a rounded step"],
)
def test_the_clock_that_is_shown_is_the_one_that_sample_interval_gives(source):
    told = describe_measurement(source, Problem(**LINE, sample_interval=T[1]))
    assert (told.clock.source, told.faults) == ("sample_interval", ())
    assert told.clock.step == pytest.approx(T[1])
    assert np.diff(told.columns[1].t) == pytest.approx(np.diff(T))
