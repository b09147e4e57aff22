"""Runs that stop and go on. As a program, it finishes each state that is saved in a folder."""

import json
import sys
from pathlib import Path

import numpy as np

from carleman_engine import Limits, read_measurement, read_problem
from carleman_engine.experiments.reporter import Reporter
from carleman_engine.experiments.scaling import Scaling
from carleman_engine.methods.choice import make_plan
from carleman_engine.numerics.stored import from_bytes
from carleman_engine.pipeline import auto
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.runtime.threads import one_blas_thread


def fitter_for(folder, executor=None):
    problem = read_problem(folder / "problem.json")
    measurements = [read_measurement(path) for path in sorted(folder.glob("*.npz"))]
    plan = make_plan(problem, measurements, Limits())
    return Fitter(plan, Reporter(Scaling.of(problem)), executor)


def finished(fitter, state=None):
    """The result as JSON, without the times."""
    with one_blas_thread(), np.errstate(all="ignore"):
        result = auto.run(fitter, state).to_dict()
    result["history"] = [entry | {"seconds": 0} for entry in result["history"]]
    return json.dumps(result)


if __name__ == "__main__":
    for path in Path(sys.argv[1]).glob("*.state"):
        result = finished(fitter_for(path.parent), from_bytes(path.read_bytes()))
        path.with_suffix(".result").write_text(result)
