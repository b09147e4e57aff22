"""The theory's conditions as warnings with remedies, and the part of the body that they leave."""

import math

import numpy as np

from carleman_engine.carleman.centre import (
    BETA,
    UNWATCHED_SHARE,
    choose_centre,
    given_centre,
    lit_faces,
    reach,
    unwatched_share,
)
from carleman_engine.carleman.coverage import COVERED_SHARE, Coverage
from carleman_engine.carleman.displacement import (
    min_displacement,
    probe_displacement,
    small_displacement,
)
from carleman_engine.carleman.geometry import Geometry, Point
from carleman_engine.diagnostics.rays import HORIZON, Arrivals
from carleman_engine.diagnostics.visibility import seen
from carleman_engine.errors import Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.arrays import Mask
from carleman_engine.numerics.grid import Grid
from carleman_engine.problem.field import AXIS_NAMES
from carleman_engine.records.sensors import describe_face

NEAR_MISS = 1.02
"""The paper's own example falls 1% short of its condition on T, and works."""
FAR_TOO_SHORT = 0.2
"""Of the least duration. Nobody plans such a record, so a unit may be wrong."""


def condition_warnings(experiment: Experiment) -> tuple[Notice, ...]:
    coverage = Coverage(experiment.record, Geometry.of(experiment.model))
    if coverage.geometry.is_plain:
        gap, least = _open_faces(experiment, coverage), _least_duration(coverage)
    else:
        arrivals = Arrivals.trace(coverage)
        gap, least = _open_boundary(arrivals), arrivals.latest
    notices = (
        gap or _misplaced_centre(experiment, coverage),
        _short_record(experiment, coverage, least) or _slow_weight(experiment, coverage),
        _vanishing_displacement(experiment),
    )
    return tuple(notice for notice in notices if notice)


def resolved_mask(experiment: Experiment, grid: Grid) -> Mask:
    """True at the nodes where the record determines the potential."""
    coverage = Coverage(experiment.record, Geometry.of(experiment.model))
    arrivals = None if coverage.geometry.is_plain else Arrivals.trace(coverage)
    least = arrivals.latest if arrivals else _least_duration(coverage)
    duration = experiment.duration * (NEAR_MISS if experiment.duration * NEAR_MISS >= least else 1)
    if arrivals:
        is_seen = (arrivals.on(grid) <= min(duration, HORIZON)) & experiment.model.body.mask(grid)
    else:
        is_seen = seen(coverage, duration, grid)
    displacement = experiment.model.initial_displacement.on_grid(grid.axes)
    return is_seen & ~small_displacement(displacement, min_displacement(experiment))


def _open_boundary(arrivals: Arrivals) -> Notice | None:
    if not arrivals.unseen_share:
        return None
    return Notice(
        "sensors_do_not_cover",
        f"From {math.ceil(100 * arrivals.unseen_share)}% of the body, some waves never meet a "
        "sensor, so only the part marked `resolved` is determined. Spread sensors over more of "
        "the outer boundary. If wave_speed has a deep dip, it may trap waves wherever they are.",
    )


def _open_faces(experiment: Experiment, coverage: Coverage) -> Notice | None:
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
    if not coverage.geometry.body.is_box:
        return _unwatched_rim(experiment, coverage, x0)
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


def _unwatched_rim(experiment: Experiment, coverage: Coverage, x0: Point | None) -> Notice | None:
    """Least squares needs only the rays, but the paper's methods need a centre that suits."""
    if x0 is None and experiment.settings.method == "auto":
        return None
    chosen = choose_centre(coverage, experiment.duration)
    missed, least = unwatched_share(coverage, np.array([x0 or chosen, chosen]))
    if missed <= UNWATCHED_SHARE:
        return None
    remedy = (
        f"Leave x0 out: these sensors call for x0 = {list(chosen)}."
        if least <= UNWATCHED_SHARE
        else "No x0 suits these sensors. Add more, or use method=auto."
    )
    return Notice(
        "sensors_do_not_cover",
        f"With x0 = {list(x0 or chosen)} the method needs sensors wherever the boundary is turned "
        f"away from it, and {missed:.0%} of that part has none. {remedy}",
    )


def _short_record(experiment: Experiment, coverage: Coverage, least: float) -> Notice | None:
    if experiment.duration * NEAR_MISS >= least:
        return None
    ample = max(least, reach(coverage, choose_centre(coverage, math.inf)) / BETA)
    unit = experiment.scaling.time
    hint = (
        " Or else the units differ, such as lengths in cm or mm with a speed in m/s."
        if experiment.duration < FAR_TOO_SHORT * least
        else ""
    )
    return Notice(
        "record_too_short",
        f"The record ends at t = {experiment.duration * unit:.3g}, before waves from the farthest "
        "points reach a sensor, so only the part marked `resolved` is determined. "
        f"Record until t = {_round_up(ample * unit)} or later; {_round_up(least * unit)} is the "
        f"bare minimum.{hint}",
    )


def _slow_weight(experiment: Experiment, coverage: Coverage) -> Notice | None:
    """βT > sup |x − x0|, where the user's own x0 or β breaks it by more than ours would."""
    if experiment.settings.x0 is None and experiment.settings.beta is None:
        return None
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
    (points, displacement), least = probe_displacement(experiment), min_displacement(experiment)
    changes_sign = displacement.min() < 0 < displacement.max()
    if not (changes_sign or small_displacement(displacement, least).any()):
        return None
    (nearest,) = experiment.scaling.user_points(points[[np.argmin(np.abs(displacement))]])
    place = ", ".join(f"{name} = {x:.3g}" for name, x in zip(AXIS_NAMES, nearest, strict=False))
    outcome = (
        "only later waves show the potential, so look at the band and at `resolved`"
        if experiment.settings.method == "auto"
        else "the potential is filled in, and `resolved` is false"
    )
    return Notice(
        "displacement_vanishes",
        f"The initial displacement vanishes, or nearly, around {place}. Where |w0| < {least:.3g} "
        f"{outcome}. To measure it there, use an initial displacement that stays away from zero.",
    )


def _least_duration(coverage: Coverage) -> float:
    return float(np.linalg.norm(coverage.depths()))


def _round_up(value: float) -> str:
    """To three digits, so that following the remedy does meet the condition."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{math.ceil(value / unit - 1e-9) * unit:.3g}"
