import os
import re
import subprocess
import sys

import numpy as np
import psutil
import pytest

from carleman_engine import (
    FrequencyResponse,
    Measurement,
    Survey,
    read_measurement,
    read_problem,
    reconstruct,
    simulate,
)
from service.examples import NAMES, find_example

NUMBERS = {Measurement: "flux", FrequencyResponse: "values", Survey: "value"}
LARGEST_ERRORS = {"paper": 1e-3, "noisy": 0.05, "cable": 5e-3, "strong": 5e-3, "membrane": 0.03}
LARGEST_ERRORS |= {
    "coax": 0.02,
    "horn": 0.02,
    "drum": 0.05,
    "pipe": 0.05,
    "fault": 0.02,
    "pile": 0.02,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_an_example_is_what_its_recipe_gives(name):
    example = find_example(name)
    made, stored = (
        getattr(measurement, NUMBERS[type(measurement)])
        for measurement in (
            simulate(**example.recipe),
            read_measurement(example.measurement),
        )
    )
    # A survey is solved by iteration in single precision, which rounds otherwise on other cores.
    share = 3e-5 if name == "pipe" else 1e-6
    np.testing.assert_allclose(stored, made, atol=share * np.abs(made).max())


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_an_example_gives_its_true_field_without_a_warning(name):
    example = find_example(name)
    problem = read_problem(example.problem)
    result = reconstruct(problem, read_measurement(example.measurement))
    in_body = ~np.isnan(result.recovered)
    found, truth = result.recovered[in_body], example.true_field(result.axes)[in_body]
    # A drum's rim is at rest, so Q cannot be seen on it.
    inherent = {"displacement_vanishes"} if name == "drum" else set()
    assert {notice.code for notice in result.warnings} <= inherent
    assert np.linalg.norm(found - truth) < LARGEST_ERRORS[name] * np.linalg.norm(truth)


def test_the_demo_recovers_the_example_and_leaves_nothing_behind(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "CARLEMAN_DATABASE_URL": "not for the demo"}
    environment |= {"http_proxy": "http://127.0.0.1:0", "no_proxy": "", "NO_PROXY": ""}
    command = [sys.executable, "-m", "service.demo"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 0 < float(re.search(r"error against .*: (\S+)", done.stdout)[1]) < 1e-3
    assert (tmp_path / "out/paper.png").read_bytes().startswith(b"\x89PNG")
    assert list(scratch.iterdir()) == []
    folders = [process.info["cwd"] or "" for process in psutil.process_iter(["cwd"])]
    assert [folder for folder in folders if folder.startswith(str(tmp_path))] == []
