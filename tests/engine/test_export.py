import io
import json

import numpy as np
import pytest
from scipy.io import loadmat

from carleman_engine import Result
from carleman_engine.errors import Notice
from carleman_engine.export import result_bytes
from tests.engine.made_up_results import made_up_horn, made_up_result

WARNING = Notice("poor_fit", "Check w₀.")


def exported(result, format):
    return io.BytesIO(result_bytes(result, format))


def test_json_reads_back_as_the_same_result():
    result = made_up_result(2, warnings=(WARNING,))
    assert Result.from_dict(json.load(exported(result, "json"))).to_dict() == result.to_dict()


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_each_csv_row_holds_a_node_and_its_exact_values(dimension):
    result = made_up_result(dimension)
    table = np.genfromtxt(exported(result, "csv"), delimiter=",", names=True)
    names = "xyz"[:dimension]
    assert table.dtype.names == (*names, "potential", "lower", "upper", "resolved")
    assert len(table) == result.potential.size
    nodes = tuple(map(np.searchsorted, result.axes, (table[name] for name in names)))
    for column in ("potential", "lower", "upper", "resolved"):
        np.testing.assert_array_equal(table[column], getattr(result, column)[nodes])


def test_a_missing_band_is_nan_in_csv_and_absent_from_arrays():
    result = made_up_result(1, lower=None, upper=None)
    assert np.isnan(np.loadtxt(exported(result, "csv"), delimiter=",", skiprows=1)[:, 2:4]).all()
    assert "lower" not in np.load(exported(result, "npz"))


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("format", ["npz", "mat"])
def test_array_files_keep_the_axis_order_and_the_warnings(format, dimension):
    result = made_up_result(dimension, warnings=(WARNING,))
    file = exported(result, format)
    variables = np.load(file) if format == "npz" else loadmat(file, squeeze_me=True)
    np.testing.assert_array_equal(variables["potential"], result.potential)
    np.testing.assert_array_equal(variables["xyz"[dimension - 1]], result.axes[-1])
    np.testing.assert_array_equal(variables["fitted_flux"], result.fit.fitted)
    assert variables["stop_reason"] == "noise_level"
    assert json.loads(str(variables["report"]))["warnings"][0]["message"] == WARNING.message


def test_a_result_saved_before_there_were_other_unknowns_opens():
    result = made_up_result(1)
    document = result.to_dict()
    for key in ("unknown", "wave_speed", "section", "impedance", "calibration"):
        del document[key]
    for key in ("quantity", "over", "labels"):
        del document["fit"][key]
    assert Result.from_dict(document).to_dict() == result.to_dict()


def test_another_unknown_stands_under_its_own_name_in_json_and_csv():
    result = made_up_horn()
    again = Result.from_dict(json.load(exported(result, "json")))
    assert again.to_dict() == result.to_dict() and again.calibration == result.calibration
    np.testing.assert_array_equal(again.recovered, result.section)
    table = np.genfromtxt(exported(result, "csv"), delimiter=",", names=True)
    assert table.dtype.names == ("x", "section", "lower", "upper", "resolved", "potential")
    np.testing.assert_array_equal(table["section"], result.section)


@pytest.mark.parametrize("format", ["npz", "mat"])
def test_array_files_hold_the_unknown_and_a_complex_fit(format):
    result = made_up_horn()
    file = exported(result, format)
    variables = np.load(file) if format == "npz" else loadmat(file, squeeze_me=True)
    assert variables["unknown"] == "section" and "t" not in variables
    np.testing.assert_array_equal(variables["section"], result.section)
    impedance = np.tanh(0.1 + 1e-3j * variables["frequency"])
    np.testing.assert_allclose(variables["measured_input_impedance"].ravel(), impedance)
    np.testing.assert_allclose(variables["fitted_input_impedance"].ravel(), 1j * impedance)
    assert json.loads(str(variables["report"]))["calibration"][0]["value"] == 0.5
