"""A damaged text file gives a result, or a message that one of the readers wrote for the case."""

import os
import re

import numpy as np
import pytest

from carleman_engine import InputError, Measurement, Problem
from carleman_engine.formats.reader import read_for
from tests.engine.input import test_campbell, test_comsol, test_networks, test_touchstone
from tests.engine.input.responses import HORN, S, lines

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

EXAMPLES = int(os.environ.get("CARLEMAN_TEST_EXAMPLES", "150")) // 3
PIECES = [
    *("0", "1", "-1", "0.5", "1e308", "-1e999", "nan", "999999999999", "END", "BEGIN", "", ""),
    *'²٣x,;"#!%@=[]( \t\n\n\0\x85',
]
FILES = {
    "Touchstone": lambda: test_touchstone.noted_by_scikit_rf(S, "power"),
    "Touchstone with no options": lambda: "#\n" + lines(form="ma"),
    "CITIfile": lambda: test_networks.citi({"S": S[:, 0, 0], "PortZ[1]": 60 + S[:, 1, 1]}),
    "CITIfile in segments": lambda: test_networks.AT_50_OHMS["CITIfile in decibels and segments"],
    "MDIF": lambda: test_networks.MDIF,
    "generic MDIF": lambda: test_networks.AT_50_OHMS["generic MDIF of Y"],
    "METAS": lambda: test_networks.METAS,
    "COMSOL": lambda: test_comsol.export(["p (Pa) @ {n}: Time={t} s, c0=343"]),
    "TDR column": lambda: test_campbell.COLUMN,
    "TDR table": lambda: test_campbell.FORMS["a logger's table"],
    "TDR below settings": lambda: test_campbell.app(test_campbell.POINTS, test_campbell.OTHER),
    "unnamed sweep": lines,
}


def damaged(text, rng):
    """Words are replaced, or whole lines lost or repeated, most often near the start."""
    for _ in range(rng.integers(1, 4)):
        by_lines = rng.random() < 0.3
        parts = text.splitlines(True) if by_lines else re.findall(r"[\w.]+|\W", text)
        start = rng.integers(min(len(parts), rng.choice([10, 80, 10**6])) + 1)
        removed = rng.choice([0, 1, 3, 10**6], p=[0.2, 0.6, 0.15, 0.05])
        repeated = parts[start - 1 : start] * rng.integers(2)
        parts[start : start + removed] = (
            repeated if by_lines else [PIECES[rng.integers(len(PIECES))]]
        )
        text = "".join(parts)
    return text


@pytest.mark.parametrize("name", FILES)
def test_no_error_of_a_library_gets_through(name):
    intact, rng = FILES[name](), np.random.default_rng(0)
    problem = Problem(**HORN) if name == "unnamed sweep" else None
    for _ in range(EXAMPLES):
        text = damaged(intact, rng)
        try:
            read = read_for(problem, text.encode())
        except InputError as error:
            # The registry turns any other error into a message, with that error as its cause.
            assert error.__cause__ is None, text
        else:
            along = read.t if isinstance(read, Measurement) else read.frequency
            assert np.isfinite(along).all() and (np.diff(along) > 0).all(), text
