import io
from dataclasses import replace

import numpy as np
import pytest

from carleman_engine import read_result
from carleman_engine.export import result_bytes
from carleman_engine.field_files import read_field
from carleman_engine.plots import plot_comparison
from carleman_engine.results.shown import shown_fields
from carleman_engine.results.summary import summary_lines
from tests.engine.input.records import refusal
from tests.engine.made_up_results import inputs_of, made_up_result, made_up_survey_result
from tests.engine.test_plots import panels

RESULT = made_up_survey_result()
PERMITTIVITY = 1 + 2 * made_up_result(2).potential


@pytest.mark.parametrize("format", ["json", "npz", "mat"])
def test_a_saved_result_keeps_every_unknown_and_its_band(format, tmp_path):
    path = tmp_path / f"result.{format}"
    path.write_bytes(result_bytes(RESULT, format))
    assert read_result(path).to_dict() == RESULT.to_dict()
    assert read_field(path, "damping", "xy", "")["values"] == RESULT.damping.tolist()


def test_the_table_has_columns_for_a_further_unknown():
    table = np.genfromtxt(io.BytesIO(result_bytes(RESULT, "csv")), delimiter=",", names=True)
    np.testing.assert_array_equal(table["damping_upper"], RESULT.damping.ravel() + 2)
    np.testing.assert_array_equal(table["damping_resolved"], RESULT.damping.ravel() > 1)


def test_a_result_that_lacks_a_field_of_its_bands_is_refused():
    assert "not a whole" in refusal(read_result, RESULT.to_dict() | {"damping": None}).detail


def test_the_sheet_has_each_unknown_a_cut_the_array_and_each_frequency():
    shown = panels(RESULT.plot("permittivity"))
    np.testing.assert_allclose(shown["Permittivity"].collections[0].get_array(), PERMITTIVITY.T)
    np.testing.assert_array_equal(shown["Damping"].collections[0].get_array(), RESULT.damping.T)
    assert np.nanmax(shown["Cut at y = 1.6"].lines[0].get_ydata()) == 5
    sensors, sources = shown["★ sources, ○ sensors"].lines
    assert (len(sensors.get_xdata()), len(sources.get_xdata())) == (8, 4)
    misfits = shown["Misfit at each frequency"].lines[1].get_ydata()
    np.testing.assert_allclose(misfits / 100, RESULT.fit.survey.misfit)
    assert np.nanmax(shown["2 GHz"].lines[2].get_ydata()) == pytest.approx(0.1)


def test_a_survey_in_3d_shows_slices():
    shown = panels(made_up_survey_result(3).plot("index"))
    peak = shown["Refractive index at z = 2.75"].collections[0].get_array().max()
    assert peak == pytest.approx(np.sqrt(3))


def test_a_faster_edge_of_the_band_is_a_lower_permittivity():
    field, _ = shown_fields(RESULT, "permittivity")
    np.testing.assert_allclose(field.lower, PERMITTIVITY / 1.21)
    assert "ε runs from 1 to 3 " in summary_lines(RESULT, "permittivity")[1]
    assert summary_lines(RESULT)[2].startswith("γ runs from")


def test_other_speeds_than_those_of_light_are_compared_with_the_reference():
    sound = replace(RESULT, wave_speed=1500 / PERMITTIVITY, inputs=inputs_of(wave_speed=1500))
    field, _ = shown_fields(sound, "index")
    np.testing.assert_allclose(field.values, PERMITTIVITY)
    assert field.symbol == "n/n₀"
    assert (
        "different reference" in refusal(plot_comparison, [sound, RESULT], speed_as="index").detail
    )
    graded = replace(sound, inputs=inputs_of(wave_speed="1500 + x"))
    assert "Show the speed itself" in refusal(shown_fields, graded, "index").detail
    assert "the potential" in refusal(made_up_result(2).plot, "index").detail


def test_a_line_gets_a_second_scale():
    speed = np.linspace(1e8, 2e8, 9)
    line = made_up_result(1, unknown="wave_speed", wave_speed=speed, lower=speed, upper=speed)
    (scale,) = panels(line.plot("permittivity"))["Wave speed"].child_axes
    assert scale.get_ylabel() == "permittivity"
