import numpy as np
import pytest

from tests.engine.input.records import (
    FLUX,
    FLUXES,
    SENSORS,
    T,
    assert_record,
    long_rows,
    read,
    refusal,
    rows,
)


def table(header, lines):
    return "\n".join([header, *lines])


FORMS = {
    "clean": table("t,x,y,flux", long_rows()),
    "any row order": table("t,x,y,flux", np.random.default_rng(0).permutation(long_rows())),
    "another column order": table("FLUX,Y,X,T", long_rows("{f},{y},{x},{t}")),
    "units": table("Time (s),x (m),y [m],flux (1/m)", long_rows()),
    "other names": table("time,pos_x,pos_y,value", long_rows()),
    "extra columns": table(",sensor,t,x,y,flux,gain", long_rows("7,S{n},{t},{x},{y},{f},2")),
    "decimal commas": table("Zeit;x;y;Fluss", long_rows("{t};{x};{y};{f}")).replace(".", ","),
    "COMSOL": table("% x      y      t      u", long_rows("{x}  {y}  {t}  {f}")),
    "COMSOL with a column for each time": table(
        "% Model: a.mph\n% x    y    " + " ".join(f"ux (1/m) @ t={t:g}" for t in T),
        ["   ".join(map(str, row)) for row in np.c_[SENSORS, FLUXES.T]],
    ),
    "no header": table("", long_rows()),
    "a repeated row": table("t,x,y,flux", long_rows() + long_rows()[:1]),
    "rounding in a position": table("t,x,y,flux", long_rows()).replace(
        ",0.75,1.0", ",0.7500000000000001,1.0", 5
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_numbers(form):
    measurement = read(FORMS[form])
    assert_record(measurement, FLUXES, sensors=SENSORS)
    assert measurement.warnings == ()


def test_one_sensor_keeps_its_position():
    assert_record(read("t,x,flux\n" + rows("{t},0,{f}")), FLUX, sensors=[[0]])


def test_numbered_sensors_become_columns_in_their_order():
    assert_record(read(table("t,sensor,flux", long_rows("{t},{n},{f}")[::-1])), FLUXES)


def test_an_absent_pair_is_a_gap_of_that_sensor_alone():
    lines = long_rows()
    del lines[3 * 7 + 1]
    expected = FLUXES.copy()
    expected[7, 1] = np.nan
    assert_record(read(table("t,x,y,flux", lines)), expected, sensors=SENSORS)


def test_sensors_read_in_turn_are_put_on_one_clock():
    lines = [f"{t + x / 64},{x},{np.sin(t + x / 64 + x)}" for t in T for x in (0, 1)]
    measurement = read(table("t,x,flux", lines))
    np.testing.assert_array_equal(measurement.t, T[1:])
    np.testing.assert_allclose(measurement.flux, np.sin(T[1:, None] + [0, 1]), atol=1e-7)
    assert "different times" in measurement.warnings[0].message


def test_one_pair_with_two_values_names_both_lines():
    fault = refusal(read, table("t,x,y,flux", [*long_rows(), "0,0.75,1,9"]))
    assert fault.line == 122
    assert "line 3" in fault.detail


def test_a_missing_coordinate_is_pointed_out():
    lines = [f"{t},1,{t + y}" for t in T for y in (1, 2)]
    assert "every coordinate" in refusal(read, table("t,x,flux", lines)).detail


def test_a_position_that_moves_is_refused():
    assert "fixed position" in refusal(read, "t,x,flux\n" + rows("{t},{g},{f}")).detail


def test_a_coordinate_is_not_taken_for_a_missing_flux():
    assert "no column of flux" in refusal(read, table("t,x,y", long_rows("{t},{x},{y}"))).detail


def comsol(name, times, unit):
    header = "% x    y    " + " ".join(f"{name} @ t={t!r}{unit}" for t in times.tolist())
    return table(header, ["   ".join(map(str, row)) for row in np.c_[SENSORS, FLUXES.T]])


@pytest.mark.parametrize("name", ["ux (1/m)", "h*2", "total flux"])
@pytest.mark.parametrize(
    ("unit", "seconds"), [("", 1), (" fs", 1e-15), (" ps", 1e-12), (" min", 60), (" h", 3600)]
)
def test_comsol_in_any_unit_of_time(name, unit, seconds):
    measurement = read(comsol(name, T, unit))
    assert_record(measurement, FLUXES, seconds * T, SENSORS)
    assert measurement.time_unit == (unit.strip() or None)


def test_comsol_in_an_unknown_unit_or_in_two_is_refused():
    assert "'d' is not a known unit" in refusal(read, comsol("u", T, " d")).detail
    mixed = comsol("u", T, " s").replace("t=0.5 s", "t=500 ms")
    assert "in ms and in s" in refusal(read, mixed).detail
