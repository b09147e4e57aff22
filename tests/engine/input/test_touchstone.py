import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carleman_engine import FrequencyResponse, InputError, Measurement, Problem, check
from carleman_engine.formats.writer import measurement_bytes
from tests.engine.input.records import read, refusal, rows, with_line
from tests.engine.input.responses import FREQUENCY, HORN, S11, S, assert_response, by_columns, lines

ONE_PORT = "! A line\n# Hz S RI R 50\n" + lines()
TWO_PORT = "! A line\n# Hz S RI R 50\n" + lines(by_columns(S))


def version_2(data, *keywords, options="# Hz S RI R 50"):
    head = ["[Version] 2.0", options, "[Number of Ports] 2", "[Number of Frequencies] 30"]
    return "\n".join([*head, *keywords, "[Network Data]", data + "[End]\n"])


@pytest.mark.parametrize("form", ["ri", "ma", "db"])
@pytest.mark.parametrize(("unit", "hertz"), [("Hz", 1), ("kHz", 1e3), ("MHZ", 1e6), ("ghz", 1e9)])
def test_every_unit_and_number_format(unit, hertz, form):
    options = f"# {unit} S {form.upper()} R 75\n"
    assert_response(read(options + lines(S11, form, hertz)), S11, [75])
    assert_response(read(options + lines(by_columns(S), form, hertz)), S, [75, 75])


@pytest.mark.parametrize(
    "options",
    [
        "#",
        "! run 3\n#",
        "! 1-port\n#",
        "# S",
        "# R 50",
        "# GHz S",
        "# S R 50 MA GHz",
        "#ghz s ma r50 ! note",
        "# MA S R 50.0",
    ],
)
def test_options_have_defaults_and_any_order(options):
    assert_response(read(f"{options}\n{lines(S11, 'ma', 1e9)}"), S11, [50])


@pytest.mark.parametrize(
    ("options", "form", "hertz"),
    [("# MHz", "ma", 1e6), ("# Hz", "ma", 1), ("# DB", "db", 1e9), ("# RI", "ri", 1e9)],
)
def test_one_option_is_enough(options, form, hertz):
    assert_response(read(f"{options}\n{lines(S11, form, hertz)}"), S11, [50])
    assert_response(read(f"{options}\n{lines(by_columns(S), form, hertz)}"), S, [50, 50])


def test_a_unit_above_a_real_and_an_imaginary_part_is_no_option_line():
    assert (
        "whole option line" in refusal(check, Problem(**HORN), f"# MHz\n{lines()}".encode()).detail
    )


def test_an_empty_comment_does_not_replace_the_option_line():
    assert_response(read("#\n" + ONE_PORT), S11, [50])


def noted_by_scikit_rf(values, definition, **options):
    import skrf

    network = skrf.Network(f=FREQUENCY, f_unit="Hz", s=values, z0=50, s_def=definition, name="a")
    network.renormalize([45 - 12j, 60 + 5j][: network.nports])
    return network.write_touchstone(return_string=True, write_z0=True, **options)


@pytest.mark.parametrize("definition", ["power", "pseudo", "traveling"])
@pytest.mark.parametrize("options", [{}, {"parameter": "Z"}, {"version": "2.0"}])
def test_complex_ports_follow_the_definition_that_the_file_names(definition, options):
    for values, reference in ((S11, [50]), (S, [50, 50])):
        text = noted_by_scikit_rf(values, definition, **options)
        assert_response(read(text), values, reference)
        if "parameter" not in options:
            assert_response(read(text.replace(" R\n", " R 50\n")), values, reference)


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ",")])
def test_port_impedances_that_a_spreadsheet_saved_still_count(separator, mark):
    text = noted_by_scikit_rf(S, "power").replace(".", mark).replace(" ", separator)
    assert_response(read(text), S, [50, 50])


SPELLINGS = {
    "utf-16": TWO_PORT.encode("utf-16"),
    "byte-order mark": TWO_PORT.encode("utf-8-sig"),
    "code page": ("! 23 °C, Länge\n" + TWO_PORT).encode("cp1252"),
    "carriage returns": TWO_PORT.replace("\n", "\r"),
    "decimal commas": TWO_PORT.replace("R 50", "R 50.00").replace(".", ","),
    "commas between": TWO_PORT.replace(" ", ","),
    "tabs and blank lines": TWO_PORT.replace(" ", "\t").replace("\n", " \n\n"),
    "trailing comments": TWO_PORT.replace("\n", ' ! 5" long\n'),
    "title": "Board 7\n" + TWO_PORT,
    "falling": "# Hz S RI R 50\n" + "".join(TWO_PORT.splitlines(True)[:1:-1]),
    "wrapped": "# Hz S RI R 50\n"
    + "".join(
        " ".join(cells[:5]) + "\n  " + " ".join(cells[5:]) + "\n"
        for cells in map(str.split, TWO_PORT.splitlines()[2:])
    ),
    "noise": TWO_PORT + "! noise\n2e6 0.7 0.64 69 0.38\n9e9 2.7 0.46 -33 0.40\n",
    "version 2": version_2(lines(by_columns(S)), "[Two-Port Data Order] 21_12"),
    "version 2 by rows": version_2(
        lines(S) + "[Noise Data]\n2e6 0.7 0.64 69 19\n",
        "[TWO-PORT DATA ORDER] 12_21",
        "[Begin Information]\nanything 1 2\n[End Information]",
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(name):
    response = read(SPELLINGS[name])
    assert_response(response, S, [50, 50])
    assert response.warnings == ()


@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_matrix_with_a_reference_for_each_port(half):
    symmetric = (S + by_columns(S)) / 2
    data = lines(symmetric.reshape(-1, 4)[:, [0, 1, 3]])
    text = version_2(data, f"[Matrix Format] {half}", "[Reference] 50 ! first\n75")
    assert_response(read(text), symmetric, [50, 75])


@pytest.mark.parametrize("parameter", "ZYHG")
@pytest.mark.parametrize("version", [1, 2])
def test_other_parameters_become_scattering(parameter, version):
    z = (np.eye(2) + S) @ np.linalg.inv(np.eye(2) - S) * (50 if version == 2 else 1)
    (z11, z12), (z21, z22) = np.moveaxis(z, 0, -1)
    h = np.moveaxis([[z11 * z22 - z12 * z21, z12], [-z21, z22**0]] / z22, -1, 0)
    matrices = {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[parameter]
    options, data = f"# Hz {parameter} RI R 50", lines(by_columns(matrices))
    text = f"{options}\n{data}" if version == 1 else version_2(data, options=options)
    assert_response(read(text), S, [50, 50])


def test_a_field_solvers_own_port_impedances_are_renormalised():
    load, own = 50 * (1 + S11) / (1 - S11), np.linspace(60, 70, 30)
    data = lines((load - own) / (load + own)).splitlines()
    noted = [f"{row}\n! Port Impedance{z} 0\n" for row, z in zip(data, own, strict=True)]
    assert_response(read("# Hz S RI\n" + "".join(noted)), S11, [50])


def test_port_impedances_for_only_some_rows_are_refused():
    noted = "".join(f"{row}\n! Port Impedance 60 0\n" for row in lines().splitlines())
    content = "# Hz S RI\n" + noted.replace("! Port Impedance 60 0\n", "", 1)
    assert "30 frequencies, but 29" in refusal(read, content).detail


def test_a_lone_note_of_the_reference_impedance_changes_nothing():
    assert_response(read("! Port impedance 50\n" + TWO_PORT), S, [50, 50])


def test_a_port_that_was_not_driven_is_left_out():
    response = read("# Hz S RI R 50\n" + lines(by_columns(S * [1, 0])))
    assert_response(response, S11, [50])
    assert "port 2 was not driven" in response.warnings[0].message


def test_a_row_with_a_gap_is_skipped_with_a_warning():
    response = read(with_line(3, "1.25e6 nan nan", ONE_PORT))
    assert_response(response, S11[1:], [50], FREQUENCY[1:])
    assert "line 3" in response.warnings[0].message


FAULTS = {
    "has 7 numbers": (with_line(9, "1e7 1 2 3 4 5 6", TWO_PORT), 9),
    "on the next line": (with_line(9, "1e7 1", ONE_PORT), 8),
    "'O.5' is not a number": (with_line(9, "1e7 O.5 1", ONE_PORT), 9),
    "'xy' does not belong": (ONE_PORT.replace("RI", "XY"), 2),
    "positive reference": (ONE_PORT.replace("R 50", "R 0"), 2),
    "R needs": (ONE_PORT.replace("R 50", "R"), 2),
    "for each of the 2 ports": (version_2(lines(S), "[Reference]"), 5),
    "cut short": (version_2(lines(S).split("\n", 1)[1]), None),
    "Mixed-mode": (version_2(lines(S), "[Mixed-Mode Order] D1,2 C1,2"), 5),
    "two different values": (ONE_PORT + lines(2 * S11), 33),
    "different option line": (ONE_PORT + "# GHz S RI R 50\n1 0 0\n", 33),
    "no rows": ("# Hz S RI R 50\n", None),
    "cannot be brought": (ONE_PORT.replace(" S ", " H "), None),
}


@pytest.mark.parametrize("words", FAULTS)
def test_faults_name_the_cause_and_the_line(words):
    text, line = FAULTS[words]
    fault = refusal(read, text)
    assert words in fault.detail and fault.line == line


@pytest.mark.parametrize("comment", ["#", "# s", "# y z", "# s h r", "! run 3\n#", "# 50 Hz hum"])
def test_a_comment_above_a_record_in_time_is_no_option_line(comment):
    assert isinstance(read(f"{comment}\n{rows('{t} {f} {g}')}"), Measurement)


@pytest.mark.parametrize(
    ("values", "reference", "extension"),
    [(S11, [75], ".s1p"), (S, [50, 50], ".S2P"), (S, [50, 75], ".s2p"), (S, [50, 75], ".mat")],
)
def test_what_is_written_is_read_back(values, reference, extension):
    written = measurement_bytes(FrequencyResponse(FREQUENCY, values, reference), extension)
    assert_response(read(written), values, reference)


@pytest.mark.parametrize(
    ("values", "reference", "extension", "words"),
    [(S11, None, ".s1p", "no reference"), (S, 50, ".s1p", ".s2p"), (S11, 50, ".csv", ".s1p")],
)
def test_no_format_is_written_that_would_change_the_meaning(values, reference, extension, words):
    response = FrequencyResponse(FREQUENCY, values, reference)
    assert words in refusal(measurement_bytes, response, extension).detail


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from([ONE_PORT, SPELLINGS["version 2 by rows"], TWO_PORT.replace(" S ", " Y ")]),
    st.integers(0, 400),
    st.integers(0, 30),
    st.text("0123456789 \n.,-e![]#Rnaif", max_size=6),
)
def test_a_damaged_file_is_refused_or_gives_finite_numbers(text, start, length, patch):
    try:
        read_back = read(text[:start] + patch + text[start + length :])
    except InputError as error:
        assert error.faults[0].pointer.startswith("/measurement")
    else:
        assert isinstance(read_back, Measurement) or np.isfinite(read_back.values).all()
