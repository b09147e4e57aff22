"""The theory's conditions as warnings with remedies, and the part of the box that they leave."""

import math

import numpy as np

from carleman_engine.arrays import Mask
from carleman_engine.carleman.centre import (
    BETA,
    choose_centre,
    given_centre,
    lit_faces,
    reach,
)
from carleman_engine.carleman.coverage import COVERED_SHARE, Coverage
from carleman_engine.carleman.displacement import (
    min_displacement,
    probe_displacement,
    probe_grid,
    small_displacement,
)
from carleman_engine.diagnostics.visibility import seen
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.measurements.sensors import describe_face
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.field import AXIS_NAMES

NEAR_MISS = 1.02
"""The paper's own example falls 1% short of its condition on T, and works."""


def condition_warnings(experiment: Experiment) -> tuple[Notice, ...]:
    coverage = Coverage(experiment.record, experiment.model.sides)
    notices = (
        _open_boundary(experiment, coverage) or _misplaced_centre(experiment, coverage),
        _short_record(experiment, coverage) or _slow_weight(experiment, coverage),
        _vanishing_displacement(experiment),
    )
    return tuple(notice for notice in notices if notice)


def resolved_mask(experiment: Experiment, grid: Grid) -> Mask:
    """True at the nodes where the record determines the potential."""
    coverage = Coverage(experiment.record, grid.sides)
    is_long_enough = experiment.duration * NEAR_MISS >= _least_duration(coverage)
    duration = experiment.duration * (NEAR_MISS if is_long_enough else 1.0)
    displacement = experiment.model.initial_displacement.on_grid(grid.axes)
    is_small = small_displacement(displacement, min_displacement(experiment))
    return seen(coverage, duration, grid) & ~is_small


def _open_boundary(experiment: Experiment, coverage: Coverage) -> Notice | None:
    axes, domain = coverage.open_axes(), experiment.scaling.domain
    if not axes:
        return None
    pairs = [
        f"{describe_face(domain, 2 * axis)} or {describe_face(domain, 2 * axis + 1)} "
        f"(at best {max(coverage.share(2 * axis), coverage.share(2 * axis + 1)):.0%} covered)"
        for axis in axes
    ]
    return Notice(
        "sensors_do_not_cover",
        "Some waves never meet a sensor, so only the part marked `resolved` is determined. "
        f"Spread sensors over the whole face {', and over '.join(pairs)}.",
    )


def _misplaced_centre(experiment: Experiment, coverage: Coverage) -> Notice | None:
    x0 = given_centre(experiment)
    if x0 is None or len(x0) != len(coverage.sides):
        return None
    faces = [face for face in lit_faces(coverage.sides, x0) if coverage.share(face) < COVERED_SHARE]
    chosen = choose_centre(coverage, experiment.duration)
    if not faces or x0 == chosen:
        return None
    names = " and ".join(describe_face(experiment.scaling.domain, face) for face in faces)
    return Notice(
        "sensors_do_not_cover",
        f"With x0 = {list(x0)} the method needs sensors on {names}. Add them, or leave x0 out: "
        f"these sensors call for x0 = {[round(value, 6) for value in chosen]}.",
    )


def _short_record(experiment: Experiment, coverage: Coverage) -> Notice | None:
    least = _least_duration(coverage)
    if experiment.duration * NEAR_MISS >= least:
        return None
    ample = reach(coverage, choose_centre(coverage, math.inf)) / BETA
    unit = experiment.scaling.time
    return Notice(
        "record_too_short",
        f"The record ends at t = {experiment.duration * unit:.3g}, before waves from the farthest "
        "points reach a sensor, so only the part marked `resolved` is determined. "
        f"Record until t = {_round_up(ample * unit)} or later; {_round_up(least * unit)} is the "
        "bare minimum.",
    )


def _slow_weight(experiment: Experiment, coverage: Coverage) -> Notice | None:
    """βT > sup |x − x0|, where the user's own x0 or β breaks it by more than ours would."""
    chosen = choose_centre(coverage, experiment.duration)
    x0, beta = given_centre(experiment) or chosen, experiment.settings.beta or BETA
    if len(x0) != len(chosen):
        return None
    needed = reach(coverage, x0) / beta
    if needed <= NEAR_MISS * max(experiment.duration, reach(coverage, chosen) / BETA):
        return None
    return Notice(
        "record_too_short",
        f"With x0 = {list(x0)} and beta = {beta:g}, the condition βT > sup |x − x0| fails. "
        f"Record until t = {_round_up(needed * experiment.scaling.time)} or later, or leave x0 "
        "and beta out to have them chosen.",
    )


def _vanishing_displacement(experiment: Experiment) -> Notice | None:
    displacement, least = probe_displacement(experiment), min_displacement(experiment)
    changes_sign = displacement.min() < 0 < displacement.max()
    if not (changes_sign or small_displacement(displacement, least).any()):
        return None
    grid = probe_grid(experiment)
    nearest = np.unravel_index(np.argmin(np.abs(displacement)), grid.shape)
    axes = experiment.scaling.user_axes(grid.axes)
    place = ", ".join(f"{AXIS_NAMES[k]} = {axes[k][i]:.3g}" for k, i in enumerate(nearest))
    return Notice(
        "displacement_vanishes",
        f"The initial displacement vanishes, or nearly, around {place}. Where |w0| < {least:.3g} "
        "the potential is filled in, and `resolved` is false. To measure it there, use an initial "
        "displacement that stays away from zero.",
    )


def _least_duration(coverage: Coverage) -> float:
    return float(np.linalg.norm(coverage.depths()))


def _round_up(value: float) -> str:
    """To three digits, so that following the remedy does meet the condition."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{math.ceil(value / unit - 1e-9) * unit:.3g}"
