"""Judge any method's outcome against the record, so that a wrong answer carries a warning."""

import numpy as np

from carleman_engine.arrays import Array, Mask
from carleman_engine.diagnostics.offset import offset_warning
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.experiments.outcome import Outcome
from carleman_engine.measurements.binning import Bins
from carleman_engine.waves.extrapolation import Extrapolated

# The share of the flux that a right answer may miss, as data and grid have errors of their own.
# The paper's methods carry the error of their coarse forward solver as well.
TOLERANCE = {"auto": 3e-4, "paper": 1e-2, "paper_proven": 1e-2}
# Averaging this widely removes the noise and the finest detail, and leaves what is systematic.
BIN_DURATION = 0.05
BIN_DISTANCE = 0.1
# Of the typical Q · w0. A face with less than this has no layer to speak of.
LAYER_SHARE = 0.3


def outcome_warnings(
    experiment: Experiment,
    outcome: Outcome,
    prediction: Extrapolated,
    resolved: Mask,
    duration: float,
) -> tuple[Notice, ...]:
    """The fit is judged up to `duration`."""
    notices = (
        _bound_reached(experiment, outcome, resolved),
        _poor_fit(experiment, prediction, duration) or offset_warning(experiment),
        _not_converged(outcome),
        _boundary_layer(experiment, outcome),
    )
    return tuple(notice for notice in notices if notice)


def _bound_reached(experiment: Experiment, outcome: Outcome, resolved: Mask) -> Notice | None:
    touching = np.abs(outcome.potential[resolved]) >= outcome.bound * (1 - 1e-9)
    if not touching.any():
        return None
    bound = outcome.bound * experiment.scaling.potential
    return Notice(
        "bound_reached",
        f"The potential is cut off at the bound {bound:.4g} on {touching.sum()} of "
        f"{touching.size} nodes. Raise `potential_bound`"
        + (", or leave it out." if experiment.bound else ", and check wave_speed and the units."),
    )


def _poor_fit(experiment: Experiment, prediction: Extrapolated, duration: float) -> Notice | None:
    record = experiment.record
    bins = Bins.of(record, BIN_DURATION, BIN_DISTANCE)
    # Late in a long record, the slightest error in Q has grown into one of phase.
    judged = bins.in_time @ record.t <= duration
    judged[0] = True
    residual = bins.mean(prediction.flux - record.flux)[judged]
    size = _running_size(bins.mean(record.flux**2)[judged])
    allowed = (
        bins.variance_of_mean(experiment.noise)[judged]
        + (2 * bins.mean(prediction.error)[judged]) ** 2
        + (TOLERANCE[experiment.settings.method] * size) ** 2
    )
    ratio = float(np.mean(residual**2 / np.maximum(allowed, np.finfo(float).tiny)))
    if ratio <= 1.2 + 5 * (2 / residual.size) ** 0.5:
        return None
    amount = f"{ratio**0.5:.2g} times" if ratio < 1e12 else "far more than"
    return Notice(
        "poor_fit",
        f"This potential does not explain the record: its flux is off by {amount} what noise "
        "and the solver account for. Do not rely on it or on its band. Check wave_speed, "
        "initial_displacement, the other known fields, the sensors and the units. If they are "
        "right, the potential is too strong or too fine for this grid, or `noise` is too low.",
    )


def _running_size(power: Array) -> Array:
    """The flux's typical size, which follows it where it grows by orders of magnitude."""
    so_far = np.maximum.accumulate(power.mean(axis=1, keepdims=True))
    return np.asarray(np.sqrt(np.maximum(so_far, np.quantile(so_far, 0.4))))


def _boundary_layer(experiment: Experiment, outcome: Outcome) -> Notice | None:
    """The paper's z has a jump there, and its error hardly shows in the flux."""
    grid = outcome.grid
    if experiment.settings.method == "auto" or grid.dimension == 1:
        return None
    power = (outcome.potential * experiment.model.initial_displacement.on_grid(grid.axes)) ** 2
    faces = [power.take(end, axis).mean() for axis in range(grid.dimension) for end in (0, -1)]
    if max(faces) <= LAYER_SHARE**2 * power.mean():
        return None
    return Notice(
        "boundary_layer",
        "The potential does not vanish on the boundary. The paper's methods are then inaccurate "
        "on the three or four nodes beside it, however fine the grid. Use method=auto.",
    )


def _not_converged(outcome: Outcome) -> Notice | None:
    causes = {
        "max_iterations": "The iteration was still moving when it had to stop. Raise "
        "`max_iterations`, or compare the last iterates to see how far they can be trusted.",
        "diverged": "The iteration diverged. Leave the settings to their defaults, and check "
        "wave_speed, the known fields and the units.",
    }
    message = causes.get(outcome.stop_reason)
    return Notice("not_converged", message) if message else None
