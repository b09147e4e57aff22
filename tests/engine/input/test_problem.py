import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from carleman_engine import InputError, Limits, Problem, Settings, read_problem
from tests.engine.input.records import refusal

SMALL = {"domain": [[0, 1]], "initial_displacement": "2 + sin(πx)"}
FULL = {
    "domain": [[0, 2], [-1, 1]],
    "initial_displacement": {"values": [[1, 2], [3, 4], [5, 6]]},
    "initial_velocity": 0.5,
    "source": {"t": [0, 9], "values": [0, 1]},
    "boundary_value": "cos(t)",
    "wave_speed": 340,
    "potential_bound": 3,
    "sensors": [[2, 0], [1, 1]],
    "noise": {"relative": 0.01, "absolute": 0.2},
    "flux_scale": -1,
    "time_scale": 0.001,
    "name": "Câble",
    "settings": {
        "method": "paper",
        "cells": [8, 4],
        "cfl": 0.5,
        "s": 3,
        "beta": 0.9,
        "x0": [-0.3, -0.2],
        "penalty": False,
        "progressive": True,
        "solver": "cg",
        "max_iterations": 3,
        "step_tolerance": 0,
        "misfit_tolerance": 1e-5,
        "smoothing": "auto",
        "min_displacement": 0.1,
        "fill": "zero",
    },
}


ECHOES = {
    "domain": [[0, 2]],
    "unknown": "impedance",
    "impedance": "50 + x",
    "potential": 2,
    "damping": 0.1,
    "range": [20, None],
    "boundaries": {"x_low": "port", "x_high": "free"},
    "incident": {"x_low": {"column": "CH1"}},
    "pulses": [{"at": [0.5], "signal": "exp(-t)"}],
    "measured": "value",
    "columns": ["CH2", 4],
    "time_zero": 0.5,
    "time_window": [0, 3],
    "sample_interval": 0.01,
    "sensor_response": {"lowpass": 20, "highpass": 1, "order": 4},
    "calibration": dict.fromkeys(("gain", "offset", "drift", "delay", "wave_speed", "damping"), 0),
    "experiments": [{}, {"incident": {"x_low": {"t": [0, 9], "values": [0, 1]}}}],
    "units": {"length": "m", "time": "s"},
}
HORN = {"domain": [[0, 1]], "section": "1 + x"}
DRUM = {"domain": [[-1, 1], [-1, 1]], "inside": "x^2 + y^2 < 1"}
SURVEY = {
    "domain": [[-1, 1], [-1, 1]],
    "unknown": ["wave_speed", "damping"],
    "damping": "1 + x",
    "boundaries": "absorbing",
    "sources": {"ring": {"radius": 2, "count": 8}},
    "sensors": {"line": {"from": [3, -1], "to": [3, 1], "count": 5}},
    "signal": "unknown",
    "columns": {"source": [1], "sensor": [2], "frequency": "f", "value": [4, 5]},
    "frequency_scale": 1e9,
}


@pytest.mark.parametrize("keys", [FULL, ECHOES, HORN, DRUM, SURVEY])
def test_every_key_survives_json_and_pickling(keys):
    problem = Problem(**keys)
    assert {*FULL, *ECHOES, *HORN, *DRUM, *SURVEY} == set(Problem.key_names().values())
    assert set(FULL["settings"]) == set(Settings.model_fields)
    assert json.loads(problem.model_dump_json(include=problem.model_fields_set)) == keys
    assert read_problem(problem.model_dump_json().encode()) == problem
    assert pickle.loads(pickle.dumps(problem)) == problem
    assert problem != Problem(**{**keys, "source": {"t": [0, 8], "values": [0, 1]}})


def test_an_experiment_overrides_the_shared_keys():
    first, second = Problem(**ECHOES).each_experiment()
    assert first == Problem(**{**ECHOES, "experiments": None})
    assert second == Problem(**{**ECHOES, "experiments": None, **ECHOES["experiments"][1]})


@pytest.mark.parametrize(
    ("keys", "pointer", "words"),
    [
        ({"experiments": [{}, {"source": "x +"}]}, "experiments/1/source", "formula ends"),
        ({"experiments": [{"domain": [0, 2]}]}, "experiments/0/domain", "beside `experiments`"),
        ({"experiments": [{}], "incident": {"x_low": 1}}, "incident/x_low", "In experiment 1"),
        ({"experiments": []}, "experiments", "one for each measurement file"),
        ({"calibration": {"gian": 1}}, "calibration/gian", "Did you mean 'gain'"),
        ({"calibration": "off"}, "calibration", '"auto", "none"'),
        ({"sensor_response": {"lowpass": 1, "highpass": 2}}, "sensor_response", "Swap"),
        ({"boundaries": {"x_low": "open"}}, "boundaries/x_low", "a duct's open end"),
        ({"boundaries": {"y_low": "free"}}, "boundaries/y_low", "no such face"),
        ({"section": 1, "impedance": 50}, "section", "only one"),
        ({"section": "x - 0.5"}, "section", "greater than 0"),
        ({"range": [2, 1]}, "range", "must be below"),
        ({"range": [3, None], "potential_bound": 3}, "range", "from -3 to 3"),
        ({"range": [-9, -4], "potential_bound": 3}, "range", "from -3 to 3"),
        ({"pulses": [{"at": 0, "signal": 1}]}, "pulses/0/at", "moves nothing"),
        ({"pulses": [{"at": 0.5, "signal": "x*t"}]}, "pulses/0/signal", "the position"),
    ],
)
def test_keys_that_do_not_go_together(keys, pointer, words):
    with pytest.raises(InputError) as raised:
        Problem(**SMALL, **keys)
    (fault,) = raised.value.faults
    assert fault.pointer == f"/problem/{pointer}" and words in fault.detail


def test_a_range_that_overlaps_the_bound_is_cut_to_it():
    assert Problem(**SMALL, range=[1, 9], potential_bound=3).limits == (1, 3)


def test_defaults():
    problem = read_problem({**SMALL, "source": None, "settings": None})
    assert (problem.dimension, problem.wave_speed, problem.settings.method) == (1, 1, "auto")
    assert problem.field("source").is_zero and problem.field("initial_velocity").is_zero
    assert problem.field("boundary_value") is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(FULL, ensure_ascii=False, indent=1), encoding, newline="\r\n")
    assert read_problem(path) == Problem(**FULL)


@pytest.mark.parametrize(
    "name",
    [
        "Кабель".encode("cp1251"),
        "电缆".encode("gbk"),
        "ソケット".encode("cp932"),
        "케이블".encode("cp949"),
        "Câble ".encode() + "à vide".encode("cp1252"),
    ],
)
def test_a_name_in_another_code_page_is_not_garbled(name):
    document = b'{"domain": [0, 1], "initial_displacement": 2,\r\n"name": "%s"}' % name
    fault = refusal(read_problem, document)
    assert fault.line == 2 and "Save it as UTF-8" in fault.detail


@pytest.mark.parametrize("key", ["domain", "sensors"])
def test_a_bad_item_is_one_fault(key):
    with pytest.raises(InputError) as refused:
        read_problem(SMALL | {key: [[None, 1]]})
    assert [fault.pointer for fault in refused.value.faults] == [f"/problem/{key}/0/0"]


def test_short_forms_and_arrays():
    problem = Problem(domain=(0, 1), initial_displacement=np.ones(3), sensors=np.array([0, 1]))
    assert (problem.domain, problem.sensors) == (((0, 1),), ((0,), (1,)))
    assert Problem(**{**FULL, "sensors": [2, 0]}).sensors == ((2, 0),)


def test_settings_are_overridden_one_by_one():
    problem = Problem(**FULL)
    changed = problem.with_settings(cells="64", penalty="true", s=None, solver="LU").settings
    assert (changed.cells, changed.penalty, changed.s, changed.solver) == (64, True, None, "lu")
    assert (changed.beta, problem.settings.cells) == (0.9, [8, 4])
    assert refusal(problem.with_settings, cells=[8]).pointer == "/problem/settings/cells"
    assert "'cells'?" in refusal(problem.with_settings, cels=8).detail


@pytest.mark.parametrize(
    ("keys", "pointer", "words"),
    [
        ({"wavespeed": 2}, "/wavespeed", "Did you mean 'wave_speed'?"),
        ({"bound": 2}, "/bound", "'potential_bound'?"),
        ({"w1": 2}, "/w1", "'initial_velocity'?"),
        ({"cells": 9}, "/cells", '"settings"'),
        ({"a/b": 1}, "/a~1b", "The keys are domain"),
        ({"settings": {"metod": "paper"}}, "/settings/metod", "'method'?"),
        ({"settings": {"method": "papr"}}, "/settings/method", "'paper'"),
        ({"settings": {"cells": 2.5}}, "/settings/cells", "whole number"),
        ({"settings": {"x0": [1, 2]}}, "/settings/x0", "the domain is 1D"),
        ({"settings": {"smoothing": -1}}, "/settings/smoothing", "'auto'"),
        ({"settings": {"max_iterations": 0}}, "/settings/max_iterations", "1"),
        ({"settings": 3}, "/settings", "object"),
        ({"domain": None}, "/domain", "required"),
        ({"domain": [[1, 0]]}, "/domain/0", "below"),
        ({"domain": [[0, 1, 2]]}, "/domain", "[low, high]"),
        ({"domain": [[0, 1]] * 4}, "/domain", "1 to 3 axes"),
        ({"domain": [[0, 1e300]]}, "/domain/0", "another unit"),
        ({"wave_speed": 0}, "/wave_speed", "greater than 0"),
        ({"wave_speed": True}, "/wave_speed", "not true or false"),
        ({"wave_speed": float("nan")}, "/wave_speed", "finite"),
        ({"flux_scale": 0}, "/flux_scale", "size"),
        ({"noise": 0.01}, "/noise", "relative"),
        ({"noise": {"relativ": 1}}, "/noise/relativ", "'relative'?"),
        ({"sensors": [[1, 0.5]]}, "/sensors/0", "domain is 1D"),
        ({"name": "a\0"}, "/name", "NUL"),
        ({"name": "\ud800"}, "/name", "unicode"),
        ({"source": "sin(y)"}, "/source", "has only x"),
        ({"initial_velocity": "t"}, "/initial_velocity", "cannot depend on t"),
        ({"source": {"values": [[1]]}}, "/source/values", "the domain is 1D"),
    ],
    ids=ascii,
)
def test_a_fault_has_its_pointer_and_remedy(keys, pointer, words):
    for fault in (refusal(read_problem, SMALL | keys), refusal(Problem, **SMALL | keys)):
        assert fault.pointer == "/problem" + pointer
        assert words in fault.detail


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "empty"),
        ('{"domain":\n[[0, 1]],\n}', None, "remove the comma"),
        ("{\n'domain': 1}", 2, "double quotes"),
        ('{\n\n// a note\n"domain": 1}', 3, "no comments"),
        ('{"wave_speed": 1,5}', 1, "decimals with a point"),
        ('{"domain": [[0, 1]', 1, "ends early"),
        ('{"name": "a", "name": "b"}', None, "given twice"),
        ("[1]", None, "object"),
        ("[" * 100_000, None, "nested more than 32"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_json_is_explained(text, line, words):
    fault = refusal(read_problem, text.encode())
    assert words in fault.detail
    assert line is None or fault.line == line


def test_brackets_in_text_are_not_nesting():
    name = '\\"' + "[" * 99
    assert read_problem(json.dumps({**SMALL, "name": name}).encode()).name == name


def test_the_limits_given_to_the_reader_hold():
    document = {**SMALL, "source": "x" + "+x" * 2500}
    problem = read_problem(document, limits=Limits(formula_operations=3000))
    assert problem.with_settings(cells=8).field("source").at([[1]]) == 2501
    assert "operations" in refusal(read_problem, document).detail
    assert "limit is 5" in refusal(read_problem, SMALL, limits=Limits(formula_length=5)).detail


def test_the_schema_describes_every_key_and_its_example_is_valid():
    schema = Problem.model_json_schema()
    for part in (schema, *schema["$defs"].values()):
        assert part["additionalProperties"] is False
        assert all("description" in key or "$ref" in key for key in part["properties"].values())
    assert read_problem(schema["examples"][0]).potential_bound == 3
    assert schema["properties"]["time_scale"]["exclusiveMinimum"] == 0


def test_reading_clean_input_needs_no_heavy_import():
    script = (
        "import sys; from carleman_engine import read_problem, read_measurement;"
        f"read_problem({SMALL!a}); read_measurement(b't,flux\\n0,1\\n1,2');"
        "print(*{'scipy', 'numba', 'h5py'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""
