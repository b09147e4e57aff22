"""States and tasks are values: they survive as bytes, and need nothing of their process."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from carleman_engine import Problem, simulate
from carleman_engine.numerics.stored import from_bytes, to_bytes
from carleman_engine.pipeline import auto
from carleman_engine.pipeline.state import State
from carleman_engine.runtime.threads import one_blas_thread
from tests.engine.pipeline.resuming import finished, fitter_for

LINE, PULSE = {"domain": [[0, 1]]}, "exp(-((t-0.4)/0.1)^2)"
ECHO = {"boundaries": {"x_low": "port"}, "incident": {"x_low": PULSE}, "measured": "value"}
SHOTS = {
    "domain": [[0, 1]] * 2,
    "unknown": "wave_speed",
    "sensors": [
        point for side in (0, 1) for s in (0.2, 0.5, 0.8) for point in ([side, s], [s, side])
    ],
    "experiments": [{"pulses": [{"at": at, "signal": PULSE}]} for at in ([0.2, 0.3], [0.8, 0.7])],
    "settings": {"cells": 10},
}
SURVEY = {
    "domain": [[-1, 1]] * 2,
    "boundaries": "absorbing",
    "unknown": "wave_speed",
    "sources": {"ring": {"radius": 3, "count": 6}},
    "sensors": {"ring": {"radius": 4, "count": 20}},
}
RUNS = [
    pytest.param(
        LINE | {"initial_displacement": "2+sin(pi*x)", "settings": {"cells": 140}},
        "1+sin(5*x)",
        0.1,
        id="late release",
    ),
    pytest.param(LINE | ECHO | {"unknown": "section"}, "1+heaviside(x-0.43)", 0, id="steps"),
    pytest.param(
        LINE | ECHO | {"unknown": "section"},
        "1+2*x*x+heaviside(x-0.43)",
        0,
        id="handed over",
        marks=pytest.mark.slow,
    ),
    pytest.param(SHOTS, "1+0.1*x*y", 0, id="shots", marks=pytest.mark.slow),
    pytest.param(SURVEY, "1-0.3*heaviside(0.2-x^2-y^2)", 0, id="survey", marks=pytest.mark.slow),
]


@pytest.fixture
def folder(keys, truth, lateness, tmp_path):
    problem = Problem(**keys)
    cells = 997 if problem.dimension == 1 else 101
    (tmp_path / "problem.json").write_text(json.dumps(keys))
    if problem.sources:
        made = simulate(problem, truth, frequencies=(0.5, 1), samples=2, noise_floor=0.003)
        np.savez(tmp_path / "0.npz", frequency=made.frequency, value=made.value)
        return tmp_path
    made = simulate(problem, truth, 2.5, samples=400, noise_floor=0.003, cells=cells)
    for number, each in enumerate(made if isinstance(made, list) else [made]):
        flux = np.column_stack([np.interp(each.t - lateness, each.t, one) for one in each.flux.T])
        np.savez(tmp_path / f"{number}.npz", t=each.t, flux=flux)
    return tmp_path


@pytest.mark.parametrize(("keys", "truth", "lateness"), RUNS)
def test_a_run_goes_on_from_any_stage_in_a_new_process(folder):
    with one_blas_thread(), np.errstate(all="ignore"):
        for state in auto.states(fitter_for(folder), State()):
            (folder / f"{state.stages_done}.state").write_bytes(to_bytes(state))
    program = [sys.executable, "-m", "tests.engine.pipeline.resuming", folder]
    subprocess.run(program, check=True, cwd=Path(__file__).parents[3])
    results = [path.read_text() for path in folder.glob("*.result")]
    assert len(results) >= 5
    assert set(results) == {finished(fitter_for(folder))}


class Elsewhere:
    """It gets each task as bytes, and makes the forward models from a plan of its own."""

    def __init__(self, folder):
        self.physics, self.view, self.methods = fitter_for(folder).physics, None, set()

    def map(self, tasks, forwards):
        for task in map(from_bytes, map(to_bytes, tasks)):
            if (view := repr(task.view)) != self.view:
                is_first = isinstance(task.view.level, type(self.physics.levels[0]))
                physics = self.physics if is_first else self.physics.successor
                datasets = physics.datasets(task.view, lambda: None)
                self.view, self.forwards = view, [dataset.forward for dataset in datasets]
            self.methods.add(task.method)
            yield from_bytes(to_bytes(task.run(self.forwards)))


@pytest.mark.parametrize(("keys", "truth", "lateness"), RUNS)
def test_the_work_for_each_experiment_can_be_done_elsewhere(folder, keys):
    executor = Elsewhere(folder)
    there, here = (json.loads(finished(fitter_for(folder, each))) for each in (executor, None))
    own = {"trial", "slope"} if "sources" in keys else {"predict", "jacobian"}
    assert executor.methods >= {*own, "term_columns"}
    for key in (here["unknown"], "lower", "upper"):
        np.testing.assert_allclose(there[key], here[key], rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("value", [lambda: None, Path("a"), np.array([None]), {1, 2}])
def test_only_arrays_and_json_are_stored(value):
    with pytest.raises(TypeError, match="not a value of arrays and JSON"):
        to_bytes({"nested": [value]})


@pytest.mark.parametrize("kind", ["pathlib:Path", "carleman_engine.pipeline.inputs:Path"])
def test_bytes_can_name_only_the_engines_records(kind):
    np.savez(file := io.BytesIO(), outline=np.frombuffer(f'["{kind}", "a"]'.encode(), np.uint8))
    with pytest.raises(TypeError, match="not a value of arrays and JSON"):
        from_bytes(file.getvalue())
