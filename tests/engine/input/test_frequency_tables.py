import io
import json

import numpy as np
import openpyxl
import pytest

from carleman_engine import FrequencyResponse, Measurement, Problem, check, read_measurement
from carleman_engine.formats.reader import read_for
from carleman_engine.formats.unnamed_response import as_frequency_response
from carleman_engine.formats.writer import measurement_bytes
from carleman_engine.records.description import describe_measurement
from tests.engine.input.instrument_files import hdf5_of
from tests.engine.input.records import FLUX, T, assert_record, read, refusal, rows, with_line
from tests.engine.input.responses import FREQUENCY, HORN, S11, S, assert_response, lines


def table(header, form="ri", hertz=1.0, separator=","):
    return f"{header}\n{lines(S11, form, hertz, separator)}"


def over_frequency(content):
    return read_for(Problem(**HORN), content.encode())


NAMED = {
    "plain": table("frequency,real,imaginary"),
    "tabs": table("frequency (Hz)\treal\timaginary", separator="\t"),
    "short": table("f,Re,Im"),
    "kilohertz": table("f/kHz,Re(Z),Im(Z)", hertz=1e3),
    "humps": table("freqGHz,ReS11,ImS11", hertz=1e9),
    "analyser": table("freq[MHz];re:Trc1_S11;im:Trc1_S11", hertz=1e6, separator=";"),
    "german": table("Frequenz in kHz;Realteil;Imaginärteil", hertz=1e3, separator=";")
    .replace(".", ",")
    .encode("cp1252"),
    "russian": table("Частота (МГц),Re,Im", hertz=1e6).encode("cp1251"),
    "row of units": table("Sweep 3\nf,re,im\nMHz,-,-", hertz=1e6),
    "polar units": table("Frequency,Magnitude,Phase\nkHz,dB,deg", "db", 1e3),
    "radians a second": table("frequency (rad/s),real,imag", hertz=1 / (2 * np.pi)),
    "unit twice": table("frequency (kHz),real,imag\nkHz,-,-", hertz=1e3),
    "unit in the name and below": table("frequency_Hz,real,imaginary\nHz,,-"),
    "unit spelled in two ways": table("f/MHz,re,im\n[megahertz],-,-", hertz=1e6),
    "angular unit twice": table("omega (rad/s),re,im\n[rad/s],-,-", hertz=1 / (2 * np.pi)),
    "omega": table("omega,real,imag", hertz=1 / (2 * np.pi)),
    "in a comment": table("# f_kHz Zre Zim", hertz=1e3, separator=" "),
    "in a sentence": table(
        "% frequency in kHz real part and imaginary part", hertz=1e3, separator=" "
    ),
    "decibels": table("BEGIN\nFreq(Hz),S11(DB),S11(DEG)", "db") + "END\n",
    "degrees": table("f (Hz),|R|,angle (°)", "ma"),
    "radians": table("Frequency,Magnitude,Phase (rad)", "rad"),
    "unnamed parts": table("frequency (kHz),,", hertz=1e3),
    "settings above": table("IF bandwidth,1,kHz\nfrequency,real,imag"),
    "negated": "f,Re(Z),-Im(Z)\n" + lines(S11.conj(), separator=","),
    "swapped": "f,imag,real\n" + lines(1j * S11.conj(), separator=","),
}


@pytest.mark.parametrize("name", NAMED)
def test_a_header_says_that_a_table_is_over_frequency(name):
    assert_response(read(NAMED[name]))


@pytest.mark.parametrize("header", ["", "# Horn, 30 Hz to 3 kHz", "V1,V2,V3", "Horn test,,"])
def test_without_names_the_problem_says_so(header):
    assert isinstance(read(table(header)), Measurement)
    assert_response(over_frequency(table(header)))
    assert_response(as_frequency_response(read(table(header))))


IMPEDANCE = (1 + S11) / (1 - S11)


def sweep(frequency, values=IMPEDANCE, pattern="{f:e} {z.real} {z.imag} "):
    entries = enumerate(zip(frequency.tolist(), values.tolist(), strict=True))
    return "".join(pattern.format(i=i, f=f, z=z) + "\n" for i, (f, z) in entries)


@pytest.mark.parametrize("first", [0, 1, 50])
@pytest.mark.parametrize(
    ("above", "pattern"),
    [
        ("", "{f:e} {z.real} {z.imag} "),
        ("Horn 2\n\n", "{f};{z.real};{z.imag}"),
        ("# Sample rate: 44100 Hz\n", "{f}\t{z.real}\t{z.imag}"),
        (",0,1,2\n", "{i},{f},{z.real},{z.imag}"),
    ],
)
def test_steps_of_one_hertz_are_no_count_of_rows(first, above, pattern):
    frequency = first + np.arange(30)
    content = (above + sweep(frequency, pattern=pattern)).encode()
    assert_response(read_for(Problem(**HORN), content), IMPEDANCE, frequency=frequency)


def test_a_part_that_rises_evenly_is_no_clock():
    frequency, values = 50 + np.arange(30), IMPEDANCE.real + 0.01j * np.arange(30)
    response = read_for(Problem(**HORN), sweep(frequency, values).encode())
    assert_response(response, values, frequency=frequency)


@pytest.mark.parametrize("step", [1, 2.5])
def test_check_does_not_call_frequencies_the_time(step):
    content = sweep(50 + step * np.arange(30)).encode()
    (told,) = check(Problem(**HORN), content).files
    assert (told.over, told.clock.first, told.clock.step) == ("frequency", 50, step)
    refused = describe_measurement(b"# in kHz\n" + content, Problem(**HORN))
    assert refused.over == "frequency" and "kHz" in refused.faults[0].detail
    assert "time" not in {column.role for column in (*told.columns, *refused.columns)}


def test_whole_hertz_without_a_word_in_the_problem_are_told_the_key():
    assert '"input_impedance"' in refusal(read, sweep(50 + np.arange(30))).detail


def test_a_logarithmic_sweep_without_names():
    frequency = np.geomspace(20, 2000, 30)
    text = "".join(f"{f} {z.real} {z.imag}\n" for f, z in zip(frequency, S11, strict=True))
    assert_response(over_frequency(text), frequency=frequency)


UNCLEAR = {
    "degrees or in radians": table("frequency,magnitude,phase", "ma"),
    "linear or in decibels": table("frequency,magnitude (Np),phase (deg)", "ma"),
    "'real ohm' has a unit": table("frequency,real,imag\n,ohm,ohm"),
    "negative values": table("frequency,magnitude,phase (deg)", "db"),
    "relative to the port's own": table("f (Hz),Re Z (ohm),Im Z (ohm)"),
    "not on a plain scale": table("f (Hz),Return loss (dB),Phase (deg)", "db"),
    "'frequency (rpm)' has no known unit": table("frequency (rpm),real,imaginary"),
    "'f (mHz)' has no known unit": table("f (mHz),real,imaginary"),
    "'f / 1e6 Hz' has no known unit": table("f / 1e6 Hz,real,imaginary"),
    "or has two": table("frequency_kHz,real,imaginary\nMHz,-,-"),
    "mention MHz": table("# Unit: MHz\nfrequency,real,imaginary"),
    "mention kHz": table("# first column in kHz"),
    "speak of a magnitude": table("# Format: dB and angle", "db"),
    "'VSWR' is not known": table("frequency,VSWR,phase (deg)"),
    "needs a real and an imaginary": "frequency,real\n1,2\n2,3\n3,4\n",
    "second response": "f" + ",re,im" * 4 + "\n" + lines(S, separator=","),
    "9 columns": lines(S),
    "names a time, 't'": table("t,real,imaginary"),
    "not clear what 'wavelength' holds": table("wavelength,real,imaginary"),
    "Line 5, column 2: 'x' is not a number": with_line(5, "5e6,x,1", NAMED["plain"]),
    "Line 3, column 2: 'ca. 1'": with_line(3, "1,ca. 1,1", NAMED["unit twice"]),
    "frequencies has no numbers": "frequency,real,imaginary\n" + ",0.1,0.2\n" * 9,
    "Line 5: The frequency is negative": with_line(5, "-5e6,0,1", NAMED["plain"]),
}


@pytest.mark.parametrize("words", UNCLEAR)
def test_what_could_be_misread_is_refused(words):
    assert words in refusal(over_frequency, UNCLEAR[words]).detail


@pytest.mark.parametrize(
    "header", ["t,flux,frequency", "Sampling frequency,1,kHz\nt,flux,f", "x,flux,Hz"]
)
def test_a_record_in_time_may_mention_a_frequency(header):
    assert_record(read(f"{header}\n{rows('{t},{f},50')}"))


def test_segments_of_a_sweep_may_share_a_point():
    frequency = np.concatenate([np.arange(1, 61), np.arange(60, 120)])
    response = as_frequency_response(FrequencyResponse(frequency, np.arange(120) + 0j))
    assert response.frequency.tolist() == list(range(1, 120))


def test_a_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Frequency (MHz)", "Real", "Imaginary"])
    for frequency, value in zip(FREQUENCY, S11, strict=True):
        book.active.append([frequency / 1e6, value.real, value.imag])
    book.save(file)
    assert_response(read(file.getvalue()))


def test_named_arrays():
    arrays = {"frequency": FREQUENCY, "real": S11.real, "imaginary": S11.imag}
    assert_response(read(json.dumps({name: values.tolist() for name, values in arrays.items()})))
    assert_response(read_measurement({"f_MHz": FREQUENCY / 1e6, "re": S11.real, "im": S11.imag}))
    two_port = {"frequency": FREQUENCY, "values": S, "reference_impedance": 50}
    assert_response(read_measurement(two_port), S, [50, 50])
    file = io.BytesIO()
    np.savez(file, t=T, flux=FLUX, **arrays)
    assert_record(read(file.getvalue()))


@pytest.mark.parametrize("extension", [".csv", ".txt", ".npz", ".mat"])
def test_what_is_written_is_read_back(extension):
    assert_response(read(measurement_bytes(FrequencyResponse(FREQUENCY, S11), extension)))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"frequency": FREQUENCY, "real": S11.real}, "needs the arrays"),
        ({"frequency": FREQUENCY, "values": S11.real}, "needs the arrays"),
        ({"frequency": FREQUENCY, "real": S11.real, "imaginery": 1, "imagnary": 1}, "'imaginary'?"),
        ({"frequency": FREQUENCY, "real": S11.real, "imaginary": S11.imag[1:]}, "one of each"),
        (FrequencyResponse(FREQUENCY, np.ones((30, 3, 3))), "2 × 2"),
        (FrequencyResponse(FREQUENCY, S11, [-50]), "positive"),
        (FrequencyResponse([1.0], [1j]), "fewer than two"),
    ],
)
def test_faults_of_arrays(source, words):
    assert words in refusal(read_measurement, source).detail


def test_a_part_that_is_all_text_is_refused_for_its_text():
    text = "frequency,real,imaginary\n" + "".join(f"{k} Hz,0.{k},0.5\n" for k in range(1, 30))
    assert "'1 Hz' is not a number. Correct" in refusal(read, text).detail


def hdf5_response(name, hertz, unit=None, group=""):
    arrays = {name: FREQUENCY / hertz, "real": S11.real, "imaginary": S11.imag}
    attributes = {group + name: {"units": unit}} if unit else {}
    return hdf5_of({group + key: values for key, values in arrays.items()}, attributes)


@pytest.mark.parametrize("group", ["", "sweep/", "real_cable/frequency_sweep/"])
@pytest.mark.parametrize(
    ("name", "hertz", "unit"),
    [
        ("frequency", 1, None),
        ("f", 1e9, "GHz"),
        ("frequency/MHz", 1e6, None),
        ("f_kHz", 1e3, "kHz"),
        ("omega", 1 / (2 * np.pi), "1/s"),
        ("frequency", 1, "s-1"),
    ],
)
def test_hdf5_in_any_group_and_unit(group, name, hertz, unit):
    assert_response(read(hdf5_response(name, hertz, unit, group)))


@pytest.mark.parametrize(("name", "unit"), [("f", "rpm"), ("f", "mHz"), ("f_kHz", "MHz")])
def test_a_doubtful_attribute_of_the_frequency_is_refused(name, unit):
    assert f"'{unit}'" in refusal(read, hdf5_response(name, 1, unit)).detail


def test_a_slash_in_a_name_may_divide():
    arrays = {"omega (rad/s)": 2 * np.pi * FREQUENCY, "Re/Z0": S11.real, "Im/Z0": S11.imag}
    assert_response(read_measurement(arrays))


@pytest.mark.parametrize("keys", [{"time_zero": 1e6}, {"time_window": [0, 2e7]}])
def test_a_key_for_times_does_not_act_on_unnamed_frequencies(keys):
    problem = Problem(
        domain=[0, 10], wave_speed=2e8, unknown="impedance", measured="reflection", **keys
    )
    assert refusal(check, problem, table("").encode()).pointer == f"/problem/{next(iter(keys))}"
