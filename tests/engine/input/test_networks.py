"""CITIfile, MDIF, METAS VNA Tools, and tables that name their S-parameters."""

import numpy as np
import pytest

from carleman_engine import Problem, check
from tests.engine.input.records import read, refusal, with_line
from tests.engine.input.responses import (
    FREQUENCY,
    S11,
    S,
    as_saved,
    assert_response,
    by_columns,
    lines,
    pairs,
)

Z = 50 * (np.eye(2) + S) @ np.linalg.inv(np.eye(2) - S)
LISTED = "VAR_LIST_BEGIN\n" + "".join(f"{f}\n" for f in FREQUENCY) + "VAR_LIST_END\n"
SEGMENTS = "SEG_LIST_BEGIN\nSEG 1250000 12500000 10\nSEG 1.375e7 3.75e7 20\nSEG_LIST_END\n"
FORMS = {"ri": "RI", "ma": "MAGANGLE", "db": "DBANGLE"}


def entries(matrices, letter="S"):
    return {f"{letter}[{i + 1},{k + 1}]": matrices[:, i, k] for i in (0, 1) for k in (0, 1)}


def citi(arrays, form="ri", frequencies=LISTED, variable=""):
    declared = "".join(f"DATA {name} {FORMS[form]}\n" for name in arrays)
    blocks = (
        "BEGIN\n" + "".join(f"{a},{b}\n" for a, b in pairs(values, form)) + "END\n"
        for values in arrays.values()
    )
    head = f"CITIFILE A.01.00\n#NA VERSION 1\nNAME DATA\n{variable}VAR FREQ MAG 30\n"
    return head + declared + frequencies + "".join(blocks)


def mdif(head, data):
    return f"! A line\nVAR length = 2\nBEGIN ACDATA\n{head}\n{data}END\n"


def generic_mdif(arrays):
    names = " ".join(f"{name}(complex)" for name in arrays)
    data = lines(np.column_stack(list(arrays.values())))
    return f"VAR C(real) = 1e-12\nBEGIN Sweep1.SP1.SP\n% freq(real) {names}\n{data}END\n"


def wrapped(data):
    return "".join(
        f"{' '.join(row[:4])}\n\t{' '.join(row[4:])}\n" for row in map(str.split, data.splitlines())
    )


def labelled(pattern, separator="\t"):
    return separator.join(pattern.format(f"{i},{k}") for k in (1, 2) for i in (1, 2))


CITI = citi(entries(S))
MDIF = mdif(
    "# MHz S DB R 50\n%F n11x n11y n21x n21y n12x n12y n22x n22y", lines(by_columns(S), "db", 1e6)
)
METAS = (
    "SDATCV\nPorts\n1\t2\nZr[1]re\tZr[1]im\tZr[2]re\tZr[2]im\n50.0\t0\t50.0\t0\nFreq\t"
    + labelled("S[{0}]re\tS[{0}]im")
    + "\tCV[1,1]\n"
    + lines(by_columns(S), separator="\t").replace("\n", "\t1e-6\n")
)
AT_50_OHMS = {
    "CITIfile": CITI,
    "CITIfile in degrees": citi(entries(S), "ma"),
    "CITIfile in decibels and segments": citi(entries(S), "db", SEGMENTS),
    "CITIfile of Z": citi(entries(Z, "Z")),
    "CITIfile in packages": "".join(citi({name: values}) for name, values in entries(S).items()),
    "CITIfile with other arrays": citi({"E[1]": S11} | entries(Z, "Z") | entries(S)),
    "CITIfile at one value of a parameter": citi(
        entries(S), "ri", f"VAR_LIST_BEGIN\n7\nVAR_LIST_END\n{LISTED}", "VAR C MAG 1\n"
    ),
    "CITIfile with semicolons": CITI.replace(",", ";").replace(".", ",").replace("A,01,", "A.01."),
    "MDIF": MDIF,
    "MDIF by rows": mdif(
        "%F n11x n11y n12x n12y\n\tn21x n21y n22x n22y\n# Hz S RI", wrapped(lines(S))
    ),
    "MDIF without names": mdif("# AC( Hz S RI R 50 FC 1 0 )", lines(by_columns(S))),
    "MDIF with noise": MDIF
    + "BEGIN NDATA\n%F nfmin n11x n11y rn\n# GHz S MA R 50\n1 2 3 4 5\nEND\n",
    "MDIF with commas": MDIF.replace(" ", ","),
    "MDIF with semicolons": MDIF.replace(" ", ";").replace(".", ","),
    "generic MDIF": generic_mdif(entries(S)),
    "generic MDIF of Y": generic_mdif(entries(np.linalg.inv(Z), "Y")),
    "METAS": METAS,
    "METAS with spaces and comments": METAS.replace("]re", "] re").replace("\n", " % note\n"),
    "METAS with a title above its table": METAS.replace("Freq", "Cable 3\nFreq"),
    "METAS with commas": METAS.replace("\t", ","),
    "METAS with semicolons": METAS.replace("\t", ";").replace(".", ","),
}


@pytest.mark.parametrize("name", AT_50_OHMS)
def test_a_form_gives_the_network(name):
    response = read(AT_50_OHMS[name])
    assert_response(response, S, [50, 50])
    assert response.warnings == ()


@pytest.mark.parametrize("text", [CITI, MDIF, METAS], ids=["CITIfile", "MDIF", "METAS"])
def test_as_people_save_them(text):
    for content in as_saved(text).values():
        assert_response(read(content), S, [50, 50])


@pytest.mark.parametrize("name", ["S", "S[1,1]", "S11", "S[2,2]"])
def test_one_reflection_is_one_port(name):
    assert_response(read(citi({name: S11})), S11, [50])


def test_of_half_a_matrix_the_reflection_is_used_with_a_warning():
    response = read(citi({"S[1,1]": S11, "S[2,1]": S[:, 1, 0]}))
    assert_response(response, S11, [50])
    assert "Only S11" in response.warnings[0].message


@pytest.mark.parametrize("write", [citi, generic_mdif])
def test_port_impedances(write):
    assert_response(read(write({"S[1,1]": S11, "PortZ[1]": np.full(30, 75 + 0j)})), S11, [75])
    load, port = 50 * (1 + S11) / (1 - S11), np.full(30, 45 - 12j)
    power_wave = (load - port.conj()) / (load + port)
    assert_response(read(write({"S[1,1]": power_wave, "PortZ[1]": port})), S11, [50])


def test_what_scikit_rf_writes(tmp_path):
    import skrf
    from skrf.io import Mdif, metas
    from skrf.networkSet import NetworkSet

    networks = [skrf.Network(f=FREQUENCY, f_unit="Hz", s=S, z0=75, name="line") for _ in range(2)]
    Mdif.write(NetworkSet(networks[:1]), str(tmp_path / "mdif"))
    metas.ns_2_sdatcv(NetworkSet(networks), str(tmp_path / "metas"))
    assert_response(read(tmp_path / "mdif"), S, [75, 75])
    assert_response(read(tmp_path / "metas"), S, [75, 75])


def with_uncertainties(values):
    polar = pairs(values, "ma")
    table = np.column_stack([FREQUENCY, np.stack([polar, 0 * polar + 0.01], -1).reshape(30, -1)])
    return "".join("\t".join(map(str, row)) + "\n" for row in table)


def test_a_table_of_vna_tools():
    names = "S{0} Mag\tS{0} u(Mag)\tS{0} Phase (°)\tS{0} u(Phase) (°)"
    assert_response(read(f"Frequency (Hz)\t{names.format('1,1')}\n{with_uncertainties(S11)}"))
    two_port = f"%Frequency (Hz)\t{labelled(names)}\n{with_uncertainties(by_columns(S))}"
    assert_response(read(two_port), S)
    cable = Problem(domain=[0, 10], wave_speed=2e8, unknown="impedance", impedance=50)
    (told,) = check(cable, two_port.encode()).files
    assert [column.name for column in told.columns[1:4]] == ["Re S11", "Im S11", "Re S21"]


FAULTS = {
    "no END": (CITI.removesuffix("END\n"), None),
    "declares 4 arrays": (CITI[: CITI.rindex("BEGIN")], None),
    "has 29 values": (with_line(45, "", CITI), 5),
    "lists 29 frequencies": (with_line(12, "", CITI), 10),
    "has 3 numbers": (with_line(45, "1,2,3", CITI), 45),
    "'O.1' is not a number": (with_line(45, "O.1,2", CITI), 45),
    "does not list its frequencies": (citi({"S": S11}, frequencies=""), None),
    "SEG needs": (citi({"S": S11}, frequencies=SEGMENTS.replace(" 20", " 2e12")), 8),
    "sweeps over 'C'": (citi(entries(S), variable="VAR C MAG 2\n"), 4),
    "second sweep": (citi({"S": S11}) * 2, 74),
    "neither a reflection": (citi({"S[2,1]": S11}), None),
    "3 ports": (citi({"S[1,1]": S11, "S[3,2]": S11}), None),
    "holds 2 sweeps": (MDIF * 2, 39),
    "no END after its last block": (MDIF.removesuffix("END\n"), None),
    "Add an option line": (with_line(4, "", MDIF), 3),
    "has 8 numbers": (with_line(9, "1 2 3 4 5 6 7 8", MDIF), 9),
    "'time', is not a frequency": (MDIF.replace("%F", "%time"), 3),
    "needs five lines": (METAS.replace("Ports\n", ""), None),
    "not a positive real": (METAS.replace("50.0\t0\n", "45\t-12\n"), 5),
    "Mixed-mode": (METAS.replace("1\t2\n", "1d\t1c\n", 1), 3),
}


@pytest.mark.parametrize("words", FAULTS)
def test_faults_name_the_cause_and_the_line(words):
    text, line = FAULTS[words]
    fault = refusal(read, text)
    assert words in fault.detail and fault.line == line
