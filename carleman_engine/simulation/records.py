"""A problem and the true field in, the measurement that they give out."""

import math
from typing import Any

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.experiments.scope import beyond_the_paper, require_built
from carleman_engine.measurements.record import Measurement
from carleman_engine.numerics.grid import FEWEST_CELLS
from carleman_engine.numerics.interpolation import cubic_matrix
from carleman_engine.problem.document import Problem
from carleman_engine.problem.fields import make_field
from carleman_engine.simulation.box import box_readings
from carleman_engine.simulation.line import line_readings
from carleman_engine.simulation.request import Request


def simulate(
    problem: Problem,
    potential: Any,
    duration: float,
    *,
    noise: float = 0.0,
    seed: int = 0,
    cells: int | None = None,
    samples: int | None = None,
) -> Measurement:
    """The flux that `potential`, a field, gives at the problem's sensors from t = 0 to `duration`.

    Without sensors in the problem, they are spread over the high face of each axis. `noise` is the
    paper's α: each sample is multiplied by 1 + α · N(0, 0.5²). `cells` counts along the longest
    side. The problem's `flux_scale` and `time_scale` are undone, so that it reads the result back.
    """
    _check_arguments(duration, noise, seed, cells, samples)
    require_built(problem, list(beyond_the_paper(problem)))
    truth = make_field(potential, problem.domain, "/potential")
    for name in ("source", "boundary_value"):
        if known := problem.field(name):
            known.require_until(duration)
    scheme = line_readings if problem.dimension == 1 else box_readings
    with np.errstate(over="ignore", invalid="ignore"):
        readings = scheme(Request(problem, truth, duration, cells, samples))
    if not np.isfinite(readings.values).all():
        raise InputError.at(
            "/potential", "The wave overflows. Use a less negative potential or a shorter duration."
        )
    t = np.linspace(0, duration, samples or readings.samples)
    flux = cubic_matrix(t, readings.time_step, len(readings.values)) @ readings.values
    flux *= 1 + noise * np.random.default_rng(seed).normal(0, 0.5, flux.shape)
    return Measurement(
        t / problem.time_scale,
        flux / problem.flux_scale,
        readings.placement.sensors,
        warnings=readings.placement.warnings,
    )


def _check_arguments(
    duration: float, noise: float, seed: int, cells: int | None, samples: int | None
) -> None:
    rules = [
        ("/duration", 0 < duration < math.inf, "Give a duration above 0."),
        ("/noise", 0 <= noise < math.inf, "Give a noise level of 0 or more, such as 0.05 for 5%."),
        ("/seed", seed >= 0, "Give a seed of 0 or more."),
        ("/cells", cells is None or cells >= FEWEST_CELLS, f"Give at least {FEWEST_CELLS} cells."),
        ("/samples", samples is None or samples >= 2, "Give at least 2 samples."),
    ]
    for pointer, holds, remedy in rules:
        if not holds:
            raise InputError.at(pointer, remedy)
