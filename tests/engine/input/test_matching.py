"""Sensors, gaps, times and the boundary value, against the problem."""

import numpy as np
import pytest

from carleman_engine import Measurement, Problem
from carleman_engine.records.boundary import check_boundary
from carleman_engine.records.matching import match
from tests.engine.input.records import read, refusal, rows

T = np.linspace(0, 1.5, 151)
FLUX = -np.pi * np.cos(np.pi * T)
SIDE = np.arange(1, 20) / 20
ON_TWO_FACES = np.array([[1, y] for y in SIDE] + [[x, 0] for x in SIDE])
FLUXES = np.outer(np.cos(np.sqrt(2) * np.pi * T), -np.pi * np.sin(np.pi * np.tile(SIDE, 2)))


def string(**keys):
    return Problem(**{"domain": [[0, 1]], "initial_displacement": "2 + sin(pi*x)", **keys})


def membrane(**keys):
    keys = {"initial_displacement": "2 + sin(pi*x)*sin(pi*y)", **keys}
    return Problem(domain=[[0, 1], [0, 1]], **keys)


def test_lists_become_a_record_with_one_sensor_at_the_high_end():
    record = match(string(), Measurement(T[::-1].tolist(), FLUX[::-1].tolist()))
    np.testing.assert_array_equal(record.t, T)
    np.testing.assert_array_equal(record.flux, FLUX[:, None], strict=True)
    assert (record.sensors.tolist(), record.faces.tolist(), record.warnings) == ([[1]], [1], ())


def test_the_scales_are_applied_and_the_measurement_is_left_alone():
    t, flux = T * 1000, FLUX / -50
    record = match(string(time_scale=1e-3, flux_scale=-50), Measurement(t, flux))
    np.testing.assert_allclose(record.t, T)
    np.testing.assert_allclose(record.flux[:, 0], FLUX)
    np.testing.assert_array_equal(flux, FLUX / -50)


@pytest.mark.parametrize(
    ("measurement", "words"),
    [
        (Measurement(T, FLUX[1:]), "151 times"),
        (Measurement(np.ones((3, 4)), FLUX), "one list of times"),
        (Measurement([0, 1], [[1, 2], [3]]), "differ in length"),
        (Measurement(T, ["a"] * 151), "only numbers"),
        (Measurement(T, None), "only numbers"),
        (Measurement([], []), "empty"),
        (Measurement(T, FLUX * 1e200), "above 1e+100"),
        (Measurement(T, FLUX, [[np.nan]]), "not finite"),
        (Measurement(np.r_[T, 0], np.r_[FLUX, 1]), "Sample 152: t = 0 is given two different"),
        (Measurement(T[:3], FLUX[:3]), "only 3 samples"),
        (Measurement(T, np.full(151, -np.pi)), "constant"),
        (Measurement(T * 1000, FLUX), "time_scale"),
        (Measurement(T + 1.7e9, FLUX), "starts at t = 1.7e+09"),
        (Measurement(np.r_[T, T.sum()], np.r_[FLUX, 1]), "row of totals"),
        ((T, FLUX), "read_measurement()"),
    ],
)
def test_a_measurement_built_by_hand_is_checked(measurement, words):
    assert words in refusal(match, string(), measurement).detail


def test_a_unit_in_the_header_is_not_converted_twice():
    fault = refusal(match, string(time_scale=0.001), read("t (ms),flux\n" + rows()))
    assert fault.pointer == "/problem/time_scale"


def test_sensors_are_put_exactly_on_their_faces():
    record = match(membrane(), Measurement(T, FLUXES, ON_TWO_FACES + 1e-6))
    assert record.faces.tolist() == [1] * 19 + [2] * 19
    assert set(record.sensors[:19, 0]) == {1} and set(record.sensors[19:, 1]) == {0}


@pytest.mark.parametrize(("point", "where"), [(0.9, "inside"), (1.1, "outside")])
def test_a_sensor_off_the_boundary_is_refused(point, where):
    fault = refusal(match, string(sensors=[[point]]), Measurement(T, FLUX))
    assert fault.pointer == "/problem/sensors/0"
    assert where in fault.detail


def test_a_sensor_in_the_plane_of_a_face_but_beyond_it_is_refused():
    assert "outside" in refusal(match, membrane(), Measurement(T, FLUX, [[1, 1.5]])).detail


@pytest.mark.parametrize(
    ("problem", "columns", "words"),
    [
        (string(), 2, "2 flux columns and does not say"),
        (membrane(), 1, "1 flux column and does not say"),
        (string(sensors=[0, 1]), 1, "lists 2 sensors, but the measurement has 1"),
        (string(sensors=[1, 1]), 2, "Two sensors are at (1)"),
    ],
)
def test_sensors_and_columns_must_pair_up(problem, columns, words):
    assert words in refusal(match, problem, Measurement(T, FLUXES[:, :columns])).detail


def test_the_file_decides_the_order_of_sensors_that_both_list():
    measurement = Measurement(T, FLUXES, ON_TWO_FACES)
    record = match(membrane(sensors=ON_TWO_FACES[::-1]), measurement)
    np.testing.assert_array_equal(record.sensors, ON_TWO_FACES)
    assert "does not list" in refusal(match, membrane(sensors=1 - ON_TWO_FACES), measurement).detail


def test_a_constant_third_coordinate_is_dropped_in_2d():
    record = match(membrane(), Measurement(T, FLUXES, np.c_[ON_TWO_FACES, np.zeros(38)]))
    np.testing.assert_array_equal(record.sensors, ON_TWO_FACES)


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_corner_is_skipped_whatever_it_holds(value):
    flux = np.c_[np.full(151, value), FLUXES]
    record = match(membrane(), Measurement(T, flux, np.r_[[[1, 0]], ON_TWO_FACES]))
    np.testing.assert_array_equal(record.flux, FLUXES)
    (warning,) = record.warnings
    assert warning.code == "samples_skipped" and "corner" in warning.message


def test_a_sensor_on_an_edge_alone_is_refused():
    cube = Problem(domain=[[0, 1]] * 3, initial_displacement=1)
    assert "no normal" in refusal(match, cube, Measurement(T, FLUX, [[1, 0.5, 0]])).detail


def with_values(index, value):
    flux = FLUXES.copy()
    flux[index] = value
    return Measurement(T, flux, ON_TWO_FACES)


@pytest.mark.parametrize(("value", "words"), [(0, "constant"), (np.nan, "no numbers")])
def test_a_dead_channel_among_many_is_named(value, words):
    detail = refusal(match, membrane(), with_values(np.s_[:, 4], value)).detail
    assert words in detail and "(1, 0.25)" in detail


def test_a_sensor_that_no_wave_reaches_is_skipped():
    record = match(membrane(initial_displacement=2), with_values(np.s_[:, 4], 0))
    assert record.flux.shape == (151, 37)
    assert "zero at every time" in record.warnings[0].message


def test_scattered_gaps_are_bridged_and_cost_no_row():
    holes = np.random.default_rng(1).random(FLUXES.shape) < 0.03
    holes[[0, -1]] = False
    record = match(membrane(), with_values(holes, np.nan))
    np.testing.assert_allclose(record.flux, FLUXES, atol=2e-5)
    assert f"Skipped {holes.sum()} of" in record.warnings[0].message


def test_a_long_gap_costs_its_sensor_where_there_are_plenty():
    record = match(membrane(), with_values(np.s_[40:120, 4], np.nan))
    np.testing.assert_array_equal(record.flux, np.delete(FLUXES, 4, axis=1))
    np.testing.assert_array_equal(record.sensors, np.delete(ON_TWO_FACES, 4, axis=0))


def test_a_long_gap_in_one_of_two_sensors_costs_its_rows_or_is_refused():
    flux = np.c_[FLUX, FLUX]
    flux[40:50, 0] = np.nan
    record = match(string(sensors=[0, 1]), Measurement(T, flux))
    np.testing.assert_array_equal(record.t, np.delete(T, np.s_[40:50]))
    flux[40:120, 0] = np.nan
    assert "lacks 80" in refusal(match, string(sensors=[0, 1]), Measurement(T, flux)).detail


@pytest.mark.parametrize(
    "boundary", [2, "2*cos(t)", "2 + sin(3.14*x) + t", {"t": [0, 1.5], "values": [[2, 2], [3, 1]]}]
)
def test_a_boundary_value_that_agrees_is_accepted(boundary):
    assert match(string(boundary_value=boundary), Measurement(T, FLUX)).warnings == ()


def test_coarse_samples_are_compared_with_the_boundary_at_their_own_nodes():
    x = np.linspace(0, 1, 4)
    samples = 2 + np.sin(7 * x)[:, None] * np.cos(6 * x)
    problem = membrane(initial_displacement=samples, boundary_value="2 + sin(7x)cos(6y)")
    fields = problem.field("initial_displacement"), problem.field("boundary_value")
    check_boundary(problem, *fields, T)
    between_nodes = [[0.5, 1]]
    initial = problem.field("initial_displacement").at(between_nodes)
    assert abs(initial - problem.field("boundary_value").at(between_nodes)) > 0.1


def test_a_boundary_value_that_contradicts_w0_is_refused():
    fault = refusal(match, string(boundary_value=0), Measurement(T, FLUX))
    assert fault.pointer == "/problem/boundary_value"
    assert "boundary_value is 0 but initial_displacement is 2" in fault.detail
    on_one_face = membrane(boundary_value="2 + (1 - x)*sin(16*pi*y)")
    assert "(0, " in refusal(match, on_one_face, Measurement(T, FLUXES, ON_TWO_FACES)).detail


def test_a_sampled_source_must_cover_the_record():
    problem = string(source={"t": [0, 1.4], "values": [0, 1]})
    assert refusal(match, problem, Measurement(T, FLUX)).pointer == "/problem/source/t"
