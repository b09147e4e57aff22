import io
import json
import random

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from carleman_engine import Limits, Problem, Survey, check, read_measurement, simulate
from carleman_engine.formats.reader import read_for
from carleman_engine.formats.writer import survey_bytes
from carleman_engine.pipeline.inputs import Inputs
from carleman_engine.records.description import describe_measurement
from carleman_engine.records.survey import match_survey, survey_traces
from tests.engine.input.records import CLEAN, refusal
from tests.engine.input.surveys import (
    ARRAYS,
    BACKGROUND,
    FREQUENCY,
    OPEN,
    RINGS,
    ROLES,
    SENSORS,
    SOURCES,
    VALUE,
    ring_of,
    survey_rows,
    survey_table,
)

WHOLE = ARRAYS | {"background": BACKGROUND}


def matched(source, keys=RINGS, background=None):
    source = "".join(source).encode() if isinstance(source, list | str) else source
    inputs = Inputs.of(keys, source, Limits(), background)
    return match_survey(inputs.problem, inputs.read(Limits())[0])


def assert_survey(survey, background=None, value=VALUE):
    np.testing.assert_array_equal(survey.frequency, FREQUENCY)
    np.testing.assert_array_equal(survey.value, value, strict=True)
    np.testing.assert_allclose(survey.sources, SOURCES, atol=1e-14)
    np.testing.assert_allclose(survey.sensors, SENSORS, atol=1e-14)
    np.testing.assert_array_equal(survey.background, background)


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def as_hdf5(arrays, prefix=b""):
    def save(file):
        with h5py.File(file, "w", userblock_size=512 if prefix else 0) as opened:
            opened.update(arrays)

    return prefix + saved(save)[len(prefix) :]


def as_matlab_73(array):
    if not np.iscomplexobj(array):
        return np.atleast_2d(array).T
    return np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")


def as_json(spell):
    named = {}
    for name, array in WHOLE.items():
        named |= spell(name, array) if np.iscomplexobj(array) else {name: array}
    return json.dumps(named, default=np.ndarray.tolist).replace("NaN", "null").encode()


CONTAINERS = {
    "npz": lambda: saved(lambda file: np.savez(file, **WHOLE)),
    "single": lambda: saved(lambda f: np.savez(f, **WHOLE | {"value": VALUE.astype("c8")})),
    "mat": lambda: saved(lambda file: savemat(file, {"run": WHOLE}, do_compression=True)),
    "mat 7.3": lambda: as_hdf5({k: as_matlab_73(a) for k, a in WHOLE.items()}, b"MATLAB 7.3"),
    "hdf5": lambda: as_hdf5({f"run/{name}": array for name, array in WHOLE.items()}),
    "json pairs": lambda: as_json(lambda name, a: {name: np.stack([a.real, a.imag], axis=-1)}),
    "json object": lambda: as_json(lambda name, a: {name: {"real": a.real, "imag": a.imag}}),
    "json parts": lambda: as_json(lambda name, a: {f"{name}_re": a.real, f"{name}_im": a.imag}),
    "mapping": lambda: WHOLE | {"sensors": SENSORS.T},
    "falling": lambda: Survey(FREQUENCY[::-1], VALUE[::-1], SOURCES, SENSORS, BACKGROUND[::-1]),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_arrays_give_the_same_survey_in_every_container(kind):
    assert_survey(matched(CONTAINERS[kind](), OPEN), BACKGROUND)


def test_other_variables_of_a_workspace_do_not_decide_its_kind():
    def read(**arrays):
        return read_measurement(saved(lambda file: np.savez(file, **arrays)))

    wave, extras = np.sin(np.arange(9.0)), {"source": [0.5], "background": np.zeros(9)}
    sweep = read(frequency=np.arange(1.0, 10), real=wave, imaginary=wave, **extras)
    assert sweep.values.shape == (9, 1, 1)
    assert read(dt=0.1, value=wave, f=50.0, source=[0.5], sensors=[1.0]).flux.shape == (9, 1)
    assert read(**ARRAYS, T=293.0, t=np.arange(5.0)).value.shape == VALUE.shape


def test_one_frequency_needs_no_axis():
    survey = read_measurement(ARRAYS | {"frequency": 1e9, "value": VALUE[0]})
    np.testing.assert_array_equal(survey.value, VALUE[:1])


@pytest.mark.parametrize("filler", [0, -9999 - 9999j, 9.91e37])
def test_a_filler_is_a_missing_pair(filler):
    assert_survey(matched(ARRAYS | {"value": np.where(np.isnan(VALUE), filler, VALUE)}))


@pytest.mark.parametrize(
    ("above", "pattern", "keys"),
    [
        ("source,sensor,frequency,real,imaginary\n", "{s},{r},{f},{re},{im}", {}),
        ("Im;Re;Freq (GHz);Rx;Tx\n", "{im};{re};{ghz};{r};{s}", {}),
        ("tx rx f_GHz re im\n", "{s} {r} {ghz} {re} {im}", {"frequency_scale": 1e9}),
        ("", " {s} {r} {ghz} {re} {im}", {"columns": ROLES, "frequency_scale": 1e9}),
        (
            "# Run 12 of 2005\nRadius 1.67 m\n# GHz\n# 3 sources, 5 sensors\n\n",
            "{s}\t{r}\t{ghz}\t{re}\t{im}",
            {"columns": ROLES, "frequency_scale": 1e9},
        ),
        (
            "a,b,c,d,e\n",
            "{r},{s},{f},{re},{im}",
            {"columns": {"source": "b", "sensor": "A", "frequency": 3, "value": ["d", "e"]}},
        ),
    ],
)
@pytest.mark.parametrize("first", [0, 1])
def test_a_long_table_may_have_any_order_and_lack_rows(above, pattern, keys, first):
    rows = survey_rows(pattern, first=first)
    random.Random(0).shuffle(rows)
    assert_survey(matched([above, *rows, rows[0]], RINGS | keys))


def test_a_workbook_takes_roles_too():
    workbook = openpyxl.Workbook()
    for row in survey_rows():
        workbook.active.append([float(cell) for cell in row.split(",")])
    assert_survey(matched(saved(workbook.save), RINGS | {"columns": ROLES}))


def test_a_table_may_hold_the_points_and_the_background():
    header = "source_x,source_y,sensor_x,sensor_y,frequency,re,im,background re,background im\n"
    pattern = (
        "{source[0]},{source[1]},{sensor[0]},{sensor[1]},{f},{re},{im},{empty.real},{empty.imag}"
    )
    assert_survey(matched([header, *survey_rows(pattern)], OPEN), BACKGROUND)


def test_a_last_sensor_without_rows_is_missing():
    value = np.where(np.arange(5) == 4, np.nan, VALUE)
    assert_survey(matched(survey_table(value)), value=value)


@pytest.mark.parametrize("extension", [".npz", ".mat", ".csv", ".txt"])
def test_what_is_written_is_read_again(extension):
    assert_survey(matched(survey_bytes(Survey(**WHOLE), extension), OPEN), BACKGROUND)


def test_a_table_is_written_as_its_roles_say():
    keys = RINGS | {"columns": {"source": 6, "sensor": "rx", "frequency": 1, "value": [4, 2]}}
    table = survey_bytes(Survey(**ARRAYS), ".csv", Problem(**keys).column_roles)
    assert_survey(matched(table, keys))


def touchstone(ports):
    """With the entry S[i, j] = i + 1j * j, as version 1 orders them."""
    entries = [[f"{i + 1} {j + 1}" for j in range(ports)] for i in range(ports)]
    if ports == 2:
        entries = [[entry for column in zip(*entries, strict=True) for entry in column]]
    lines = [" ".join(row[k : k + 4]) for row in entries for k in range(0, len(row), 4)]
    return "# GHz S RI R 50\n" + "".join(f"{f} " + "\n".join(lines) + "\n" for f in (1, 2))


@pytest.mark.parametrize("ports", [2, 3, 4, 9])
def test_each_port_of_a_touchstone_file_is_a_source_and_a_sensor(ports):
    survey = matched(touchstone(ports), OPEN | {"sensors": ring_of(ports, 2)})
    source, sensor = np.indices((ports, ports)) + 1
    expected = np.where(source == sensor, np.nan, sensor + 1j * source)
    np.testing.assert_array_equal(survey.value, [expected, expected])
    np.testing.assert_array_equal(survey.frequency, FREQUENCY)
    np.testing.assert_array_equal(survey.sources, ring_of(ports, 2))


def test_a_line_has_no_third_port():
    assert "3 ports" in refusal(read_for, Problem(domain=[0, 1]), touchstone(3).encode()).detail


def test_rings_and_lines_lay_out_their_points():
    problem = Problem(
        **OPEN,
        sources={"ring": {"radius": 2, "count": 4, "centre": [1, 0], "first_angle": 90}},
        sensors={"line": {"from": [0, 3], "to": [2, 5], "count": 3}},
    )
    assert problem.sources == ((1, 2), (-1, 0), (1, -2), (3, 0))
    assert problem.sensors == ((0, 3), (1, 4), (2, 5))


def test_matching_twice_scales_once():
    problem = Problem(**OPEN, frequency_scale=1e9, flux_scale=2)
    once = match_survey(problem, Survey(FREQUENCY / 1e9, VALUE / 2, SOURCES, SENSORS))
    assert_survey(match_survey(problem, once))


def test_a_background_of_its_own_is_matched_by_points_and_frequencies():
    wider = np.concatenate([BACKGROUND[:1], BACKGROUND])[:, :, ::-1]
    empty = Survey([5e8, *FREQUENCY], wider, SOURCES, SENSORS[::-1])
    assert_survey(matched(ARRAYS, OPEN, empty), BACKGROUND)
    inputs = Inputs.of(RINGS, survey_table(), Limits(), survey_table(BACKGROUND))
    assert len(inputs.to_dict()["backgrounds"][0]["sha256"]) == 64


def test_a_pair_that_the_background_lacks_is_left_out_with_a_warning():
    survey = matched(survey_table(), RINGS, survey_table(BACKGROUND[:, :2]))
    assert np.isnan(survey.value[:, 2]).all()
    assert "lacks 9 of the 27" in survey.warnings[0].message


@pytest.mark.parametrize(
    ("source", "background", "words"),
    [
        (ARRAYS, ARRAYS, "equals the measurement"),
        (WHOLE, ARRAYS, "already holds"),
        (ARRAYS, ARRAYS | {"frequency": [1e9, 3e9]}, "lacks the frequency 2e+09"),
        (ARRAYS, ARRAYS | {"sensors": 2 * SENSORS}, "stand elsewhere"),
        (ARRAYS, {"frequency": FREQUENCY, "value": VALUE[:, :2]}, "2 sources, and the survey 3"),
        (ARRAYS, {"t": [0, 1], "flux": [1, 2]}, "not a survey"),
        (ARRAYS, "nowhere.npz", "nowhere.npz"),
        (ARRAYS, [ARRAYS, ARRAYS], "2 backgrounds for 1 survey"),
    ],
)
def test_a_wrong_background_is_named(source, background, words):
    fault = refusal(matched, source, OPEN, background)
    assert (fault.pointer, words in fault.detail) == ("/background", True)


@pytest.mark.parametrize(
    ("source", "keys", "pointer", "words"),
    [
        (ARRAYS | {"value": VALUE.real}, {}, "/measurement/value", "needs the phase"),
        (ARRAYS | {"value": VALUE.T}, {}, "/measurement/value", "in that order"),
        (ARRAYS | {"value": VALUE.swapaxes(1, 2)}, {}, "/measurement/sources", "Swap"),
        (ARRAYS | {"value": 0 * VALUE}, {}, "/measurement/value", "0 or missing"),
        (ARRAYS | {"frequency": [1, 1]}, {}, "/measurement/frequency", "twice"),
        (ARRAYS | {"frequency": [-1, 1]}, {}, "/measurement/frequency", "positive"),
        (ARRAYS | {"background": VALUE[:1]}, {}, "/measurement/background", "shape"),
        (ARRAYS | {"background": 0 * VALUE}, {}, "/measurement/background", "0 or missing"),
        (ARRAYS | {"backgrund": VALUE}, {}, "/measurement", "Did you mean 'background'"),
        (ARRAYS | {"sources": np.eye(3)}, {}, "/measurement/sources", "domain is 2D"),
        (ARRAYS | {"sources": -SOURCES}, {}, "/problem/sources", "only one of them"),
        ({"t": [0, 1], "value": np.ones((2, 3, 5))}, {}, "/measurement", "survey in time"),
        (survey_table(), {"sources": None}, "/problem/sources", "does not say where"),
        (survey_table(), {"sensors": SOURCES}, "/problem/sensors", "not swapped"),
        (survey_table() + b"1,1,1e9,7,7\n", {}, "/measurement", "another value on line 2"),
        (survey_table() + b"1.5,1,1e9,7,7\n", {}, "/measurement", "not the number of a source"),
        (survey_table() + b"9e8,1,1e9,7,7\n", {}, "/measurement", "more than the 50,000,000"),
        (survey_table() + b"2,3,1e9,x7,7\n", {}, "/measurement", "'x7' is not a number"),
        (survey_rows(), {}, "/problem/columns", "which column is which"),
        (["tx,rx,freq,mag,phase\n", *survey_rows()], {}, "/measurement", "one real and one"),
        (["tx,rx,t,a,b\n", *survey_rows()], {}, "/measurement", "survey in time"),
        (
            ["tx,rx,MHz,re,im\n", *survey_rows()],
            {"frequency_scale": 1e9},
            "/problem/frequency_scale",
            "its own unit",
        ),
        (survey_rows(), {"columns": ROLES | {"source": 9}}, "/problem/columns/source", "only 5"),
        (survey_rows(), {"columns": ROLES | {"sensor": 1}}, "/problem/columns/sensor", "already"),
        (survey_rows(), {"columns": ROLES | {"value": 4}}, "/problem/columns/value", "two columns"),
        (ARRAYS, {"boundaries": "fixed"}, "/problem/boundaries", "open medium"),
        (ARRAYS, {"calibration": {"gain": 0.1}}, "/problem/calibration", "`background`"),
        ({"t": [0, 1], "flux": [1, 2]}, {}, "/measurement", "not a survey"),
        (ARRAYS, {"measured": "flux"}, "/problem/measured", "value"),
        (ARRAYS, {"time_scale": 2}, "/problem/time_scale", "record in time"),
        (ARRAYS, {"settings": {"method": "paper"}}, "/problem/settings/method", "auto"),
        (ARRAYS, {"sources": {"ring": {"radius": 1}}}, "/problem/sources/ring/count", "required"),
        (ARRAYS, {"sources": {}}, "/problem/sources", "either"),
        (ARRAYS, {"unknown": ["damping", "damping"]}, "/problem/unknown", "twice"),
        (ARRAYS, {"unknown": ["damping", "speed"]}, "/problem/unknown/1", "'wave_speed'"),
        (ARRAYS, {"damping": "x"}, "/problem/damping", "at least 0"),
    ],
)
def test_a_mistake_is_named(source, keys, pointer, words):
    fault = refusal(matched, source, RINGS | keys)
    assert fault.pointer == pointer
    assert words in fault.detail


@pytest.mark.parametrize(
    "keys",
    [
        {"sources": [0.5]},
        {"signal": "t"},
        {"unknown": ["potential", "wave_speed"]},
        {"unknown": "damping"},
        {"damping": "1 + x"},
        {"boundaries": {"x_low": "absorbing"}, "domain": [[0, 1], [0, 1]]},
    ],
)
def test_the_keys_of_a_survey_are_refused_without_one(keys):
    problem = {"domain": [0, 1], "initial_displacement": 1} | keys
    fault = refusal(check, problem, CLEAN.encode())
    assert (fault.pointer, "Only a survey" in fault.detail) == (
        f"/problem/{next(iter(keys))}",
        True,
    )
    assert refusal(simulate, problem, 1, 1) == fault


def test_a_record_in_time_has_no_background():
    fault = refusal(check, {"domain": [0, 1]}, CLEAN.encode(), background=ARRAYS)
    assert (fault.pointer, "Only a survey" in fault.detail) == ("/background", True)


def test_the_traces_show_the_source_that_is_fitted_worst():
    fitted = np.nan_to_num(VALUE) * np.array([1, 1.5, 1])[:, np.newaxis]
    traces = survey_traces(Survey(**WHOLE), fitted)
    assert (traces.survey.source, traces.labels[2:]) == (2, ("Re 2 GHz", "Im 2 GHz"))
    np.testing.assert_array_equal(traces.fitted[:, 3], 1.5 * VALUE[1, 1].imag)
    share = np.sqrt(np.nansum(abs(VALUE[1, 1]) ** 2) / np.nansum(abs(VALUE[1]) ** 2))
    assert traces.survey.misfit[1] == pytest.approx(share / 2)


def test_a_description_counts_what_the_survey_holds():
    survey = describe_measurement(survey_table()).survey
    assert (survey.frequencies, survey.sources, survey.sensors, survey.pairs) == (2, 3, 5, 14)
    assert not survey.has_points


def test_a_bare_sweep_in_steps_of_one_hertz_is_read():
    sweep = np.column_stack([np.arange(1.0, 41), np.cos(np.arange(40)), np.sin(np.arange(40))])
    problem = Problem(domain=[0, 1], measured="reflection")
    response = read_for(problem, saved(lambda file: np.save(file, sweep)))
    np.testing.assert_array_equal(response.frequency, sweep[:, 0])
    np.testing.assert_array_equal(response.values.ravel(), sweep[:, 1] + 1j * sweep[:, 2])
