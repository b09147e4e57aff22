"""Whether a grid needs finer waves, and whether the records show a finer field."""

from typing import Any

import numpy as np

from carleman_engine.instrument.sensor_faults import SlowNoise
from carleman_engine.inversion.estimate import Start
from carleman_engine.physics.grid.comparison import comparisons
from carleman_engine.physics.grid.levels import BUDGETS, GridLevel
from carleman_engine.pipeline.fitter import Fitter
from carleman_engine.pipeline.search import HOPELESS
from carleman_engine.pipeline.state import Solution

# Derivatives need a grid that carries the wave itself: its record may be off by this share.
ROUGH_ERROR = 0.1
UNEXPLAINED = 1e-3
"""A residual above this share of the record, beyond the noise, may be detail that no mode shows."""
# The finest modes lie beyond this share of the highest wavenumber: the last half-octave.
FINEST = 0.7
# A departure this small hardly moves the wave.
NEGLIGIBLE = 1e-2
# A level has at least twice the cells of the one before. If more than this share of a residual
# outlasts that, or of a noise, it was no detail of the field.
LASTING = 0.7
SURE = 0.99
"""The probability from which a noise counts as real."""


def carrying_waves(fitter: Fitter[GridLevel], level: GridLevel, start: Start[Any]) -> GridLevel:
    """The level with waves that are as much finer as the experiments need."""
    model, values = start.model, start.calibration.values
    while finer := level.with_finer_waves():
        objective = fitter.objective(level)
        accurate = objective.fit(model, values).residual + objective.data
        errors = objective.split(objective.approximate(model, values) - accurate)
        if not any(
            np.linalg.norm(error) > ROUGH_ERROR * np.linalg.norm(exact)
            for error, exact in zip(errors, objective.split(accurate), strict=True)
        ):
            break
        level = finer
    return level


def finest_share(solution: Solution[GridLevel]) -> float:
    """The share of the departure that lies in the finest modes of its level."""
    model = solution.estimate.model
    finest = model[solution.level.modes.reach > FINEST]
    return float(np.linalg.norm(finest) / (np.linalg.norm(model) + NEGLIGIBLE))


def shows_more(fitter: Fitter[GridLevel], solution: Solution[GridLevel]) -> bool:
    level, estimate, before = solution.level, solution.estimate, solution.coarser_unexplained
    if before is not None and solution.unexplained > max(HOPELESS, LASTING * before):
        return False
    has_detail = finest_share(solution) > BUDGETS[level.grid.dimension].detail
    if has_detail or solution.unexplained > UNEXPLAINED:
        return True
    each = comparisons(fitter.objective(level), estimate.fit, estimate.calibration)
    return not all(comparison.is_explained for comparison in each)


def is_slow_noise(coarser: Solution[GridLevel], finer: Solution[GridLevel]) -> bool:
    """Whether the finer level would fit the tail of a noise as detail."""
    name = f"{SlowNoise.effect.name}{min(SlowNoise.MEMORIES)}"
    before, after = (
        sum(
            belief.scale
            for term, belief in solution.estimate.calibration.beliefs.items()
            if term.name == name and belief.presence > SURE
        )
        for solution in (coarser, finer)
    )
    return 0 < LASTING * before < after
