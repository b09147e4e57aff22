"""The benchmark's verdicts, on cases whose error is given."""

import json
import math
from types import SimpleNamespace

import pytest

from benchmarks.regression.__main__ import TABLE, main
from benchmarks.regression.cases import CASES


def cases(**errors):
    return {
        name: lambda error=error: SimpleNamespace(solve=lambda: error, error=float)
        for name, error in errors.items()
    }


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "errors.json"
    path.write_text(json.dumps({"sine": 0.25, "step": 0.5}))
    return path


@pytest.mark.parametrize(
    ("error", "status"), [(0.01, 0), (0.374, 0), (0.375, 1), (math.inf, 1), (math.nan, 1)]
)
def test_an_error_half_as_large_again_fails(error, status, table, capsys):
    before = table.read_text()
    assert main([], cases(sine=error, step=0.5), table) == status
    assert ("Mend sine," in capsys.readouterr().out) == bool(status)
    assert table.read_text() == before


def test_a_case_that_is_not_recorded_fails(table, capsys):
    assert main([], cases(ramp=1e-9), table) == 1
    assert "not recorded" in capsys.readouterr().out


def test_recording_some_cases_keeps_the_others_and_drops_those_that_are_gone(table):
    assert main(["--record", "r*"], cases(sine=9.0, ramp=0.125), table) == 0
    assert json.loads(table.read_text()) == {"sine": 0.25, "ramp": 0.125}


def test_a_pattern_that_matches_nothing_is_refused(table, capsys):
    with pytest.raises(SystemExit):
        main(["sine", "stpe"], cases(sine=0.25, step=0.5), table)
    assert "no case matches stpe" in capsys.readouterr().err


def test_every_case_is_recorded():
    assert list(json.loads(TABLE.read_text())) == list(CASES)
