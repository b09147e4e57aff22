from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from carleman_engine.errors import InputError, Notice
from carleman_engine.plots import plot_comparison, plot_result, result_png
from carleman_engine.results.layout import Layout
from tests.engine.made_up_results import inputs_of, made_up_drum, made_up_horn, made_up_result

PNG = b"\x89PNG"


def panels(figure):
    return {panel.get_title("left"): panel for panel in figure.axes}


def legend(panel):
    return [text.get_text() for text in panel.get_legend().get_texts()]


def test_1d_shows_the_band_the_gap_the_worst_sensor_and_both_phases():
    result = made_up_result(1)
    shown = panels(result.plot())
    assert legend(shown["Potential"]) == ["95% band", "recovered", "not determined by the data"]
    np.testing.assert_array_equal(shown["Potential"].lines[0].get_ydata(), result.potential)
    measured, fitted = shown["Flux at x = 1, the worst fit of 2 compared"].lines
    np.testing.assert_array_equal(measured.get_ydata(), result.fit.measured[:, 1])
    np.testing.assert_array_equal(fitted.get_ydata(), result.fit.fitted[:, 1])
    assert legend(shown["Convergence"]) == ["Carleman", "least squares", "result"]


def test_hatching_covers_just_the_unresolved_nodes():
    gap = panels(plot_result(made_up_result(1)))["Potential"].collections[-1]
    (outline,) = gap.get_paths()
    assert (outline.vertices[:, 0].min(), outline.vertices[:, 0].max()) == (0, 0.1875)


def test_2d_has_x_across_and_y_up():
    result = made_up_result(2)
    shown = panels(plot_result(result))
    panel = shown["Potential"]
    assert (panel.get_xlim(), panel.get_ylim()) == ((0, 1), (1, 3))
    np.testing.assert_array_equal(panel.collections[0].get_array(), result.potential.T)
    assert shown["95% band, ±"].collections[0].get_array().max() == pytest.approx(0.2)


def test_3d_slices_pass_through_the_inclusion():
    shown = panels(plot_result(made_up_result(3)))
    for place in ("x = 0.375", "y = 1.6", "z = 2.75"):
        assert shown[f"Potential at {place}"].collections[0].get_array().max() == 1


def test_warnings_are_on_the_picture_as_plain_text():
    result = made_up_result(1, warnings=(Notice("poor_fit", r"Check $\nothing$."),))
    assert r"Check $\nothing$." in plot_result(result).get_supxlabel()
    assert result_png(result).startswith(PNG)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_flat_unresolved_result_with_an_exact_fit_is_drawn(dimension):
    flat = np.zeros_like(made_up_result(dimension).potential)
    history = ({"index": 0, "phase": "carleman", "step": None, "misfit": 0.0, "seconds": 0.0},)
    result = made_up_result(
        dimension,
        potential=flat,
        lower=None,
        upper=None,
        resolved=flat > 0,
        history=history,
        misfit=0.0,
    )
    assert result_png(result).startswith(PNG)


def test_threads_draw_the_same_picture():
    result = made_up_result(1)
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(result_png, [result] * 3))) == 1


def test_a_section_over_decades_is_drawn_under_its_name_with_its_loss():
    result = made_up_horn()
    panel = panels(result.plot())["Section"]
    assert (panel.get_ylabel(), panel.get_yscale()) == ("A", "log")
    np.testing.assert_array_equal(panel.lines[0].get_ydata(), result.section)
    assert 0 < panel.get_ylim()[0] < result.section[0]
    assert result.plot().get_supxlabel() == "Also fitted: wall loss 0.5 ± 0.02."


def test_a_wrong_phase_shows_in_the_fit_over_frequency():
    panel = panels(made_up_horn().plot())["Input impedance"]
    measured, fitted, difference = (line.get_ydata() for line in panel.lines)
    assert panel.get_xlabel() == "frequency (kHz)" and panel.lines[0].get_xdata()[-1] == 8
    np.testing.assert_allclose(fitted, measured)
    np.testing.assert_allclose(difference, np.sqrt(2) * measured)


def test_a_plot_has_its_title_its_units_and_the_end_that_was_assumed():
    inputs = inputs_of(name="Run $7", units={"length": "mm", "time": "$s"})
    result = made_up_result(1, inputs=inputs, layout=Layout([[1.0]], True, [], []))
    figure = result.plot()
    panel = panels(figure)["Potential"]
    assert (figure.get_suptitle(), panel.get_xlabel()) == ("Run $7", "x (mm)")
    assert panel.get_ylabel() == "Q (1/$s²)" and "sensor (assumed)" in legend(panel)
    assert "assumed at the high end, x = 1" in figure.get_supxlabel()
    assert result_png(result).startswith(PNG)


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_a_curved_body_has_its_outline_and_marks_and_a_blank_outside():
    result = made_up_drum()
    panel = panels(result.plot())["Potential"]
    (mesh,) = panel.collections  # so nothing is hatched
    np.testing.assert_array_equal(mesh.get_array().mask, np.isnan(result.potential).T)
    assert mesh.norm.vmax == np.nanmax(result.potential)
    outline, sensors, sources = (line.get_xydata().tolist() for line in panel.lines)
    assert [outline] == result.layout.outline
    assert (sensors, sources) == (result.layout.sensors, result.layout.sources)
    assert result_png(result).startswith(PNG)


def test_the_experiment_that_is_fitted_worst_is_shown():
    fit = made_up_result(1).fit
    result = made_up_result(1, further_fits=(replace(fit, fitted=-fit.measured), fit))
    assert any(
        title.startswith("Experiment 2, the worst fit of 3") for title in panels(result.plot())
    )


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_results_are_compared_on_common_axes(dimension):
    first = made_up_result(dimension)
    second = replace(first, potential=2 * first.potential)
    figure = plot_comparison([first, second], ["_a", "b"])
    if dimension == 1:
        assert [name.strip() for name in legend(figure.axes[0])] == ["_a", "b"]
    else:
        assert [panel.collections[0].norm.vmax for panel in figure.axes[:2]] == [2, 2]
    with pytest.raises(InputError, match="result 2 is the section in 1D"):
        plot_comparison([first, made_up_horn()])
