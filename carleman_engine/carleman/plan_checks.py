"""Settings that the Carleman iteration cannot use, and those that it will use badly."""

import math

import numpy as np

from carleman_engine.carleman.displacement import probe_displacement, small_displacement
from carleman_engine.carleman.geometry import Geometry, Point
from carleman_engine.carleman.system.minimiser import SolverName
from carleman_engine.carleman.system.stages import LARGEST_EXPONENT
from carleman_engine.carleman.system.weight import Weight
from carleman_engine.errors import InputError, Notice
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.numerics.grid import Grid

LARGEST_SINGLE_SOLVE = 36.0
"""The largest s · sup |x − x0|² that conjugate gradients resolve without stages."""
LARGEST_SPREAD = 14.0
"""The largest s · sup |x − x0|² in 2D and 3D, where errors spread to the side of low weight."""
LARGEST_SH = 0.15
"""In 1D below CFL 1. The paper finds sh = 0.11 stable and sh = 0.187 unstable."""
# The weight may change by e to this power across one cell before its squares overflow.
_LARGEST_STEP_EXPONENT = 100.0


def largest_cfl(grid: Grid) -> float:
    return grid.stable_step() / min(grid.spacing)


def is_dispersion_free(grid: Grid, cfl: float, geometry: Geometry) -> bool:
    return grid.dimension == 1 and geometry.is_plain and math.isclose(cfl, 1.0)


def check_cfl(cfl: float, grid: Grid) -> None:
    limit = largest_cfl(grid)
    if cfl > limit * (1 + 1e-9):
        usable = math.floor(limit * 1000 + 1e-6) / 1000
        raise _refusal("cfl", f"The scheme is unstable at cfl = {cfl:g}. Use {usable:g} or less.")


def check_centre(x0: Point, geometry: Geometry) -> None:
    box = " × ".join(f"[0, {side:.3g}]" for side in geometry.sides)
    what = "the scaled box" if geometry.body.is_box else "the body, whose scaled box is"
    if not 1e-6 < geometry.nearest(x0) < 1e3:
        raise _refusal(
            "x0",
            f"x0 must lie outside {what} {box}, and near it, on the side away from the "
            "sensors. Leave it out to have it chosen.",
        )


def check_weight_range(weight: Weight, grid: Grid, solver: SolverName, progressive: bool) -> None:
    farthest = weight.farthest
    # Stages do not widen this range: the data of the first one reach the lowest weights too.
    largest_s = min(
        LARGEST_EXPONENT / farthest**2, _LARGEST_STEP_EXPONENT / (2 * farthest * max(grid.spacing))
    )
    if weight.s > largest_s:
        raise _refusal(
            "s",
            f"At s = {weight.s:g} the weights overflow. Use s = {_round_down(largest_s)} or less.",
        )
    at_once = LARGEST_SINGLE_SOLVE / farthest**2
    if solver == "cg" and weight.s > at_once and not progressive:
        raise _refusal(
            "progressive",
            f"At s = {weight.s:g}, one solve by {solver} cannot span the range of the weight. "
            f"Turn progressive on, or use s = {_round_down(at_once)} or less.",
        )


def check_displacement(experiment: Experiment, least: float) -> None:
    displacement = probe_displacement(experiment)[1]
    if not displacement.any():
        raise InputError.at(
            "/problem/initial_displacement",
            "This method divides by the initial displacement, which is zero everywhere. "
            "Start the wave from a displacement, or use method=auto.",
        )
    if small_displacement(displacement, least).all():
        largest = np.abs(displacement).max()
        raise _refusal(
            "min_displacement",
            f"|w0| is at most {largest:.3g}, so nothing would be updated. Use a smaller value.",
        )


def grid_warnings(weight: Weight, grid: Grid, cfl: float, penalty: bool) -> tuple[Notice, ...]:
    if is_dispersion_free(grid, cfl, weight.geometry):
        return ()
    causes = [_large_sh(weight, grid) if grid.dimension == 1 else _wide_weight(weight, grid)]
    if not penalty:
        causes.append(
            "Without the penalty, the grid's shortest waves are likely to swamp the result. "
            f"Turn penalty on{', or use cfl = 1' if _could_be_exact(weight, grid) else ''}."
        )
    message = " ".join(filter(None, causes))
    return (Notice("grid_too_coarse", message),) if message else ()


def _could_be_exact(weight: Weight, grid: Grid) -> bool:
    return is_dispersion_free(grid, 1.0, weight.geometry)


def _large_sh(weight: Weight, grid: Grid) -> str | None:
    s, (cells,) = weight.s, grid.cells
    if s / cells <= LARGEST_SH * (1 + 1e-9):
        return None
    cause, remedy = ("cfl < 1", "cfl = 1, or ")
    if not _could_be_exact(weight, grid):
        cause, remedy = "a speed that varies", ""
    return (
        f"s·h = {s / cells:.3g} is too large for {cause}, and the iteration is likely to "
        f"oscillate. Use {remedy}s = {_round_down(LARGEST_SH * cells)} or less, "
        f"or {math.ceil(s / LARGEST_SH)} cells or more."
    )


def _wide_weight(weight: Weight, grid: Grid) -> str | None:
    largest_s = LARGEST_SPREAD / weight.farthest**2
    if weight.s <= largest_s:
        return None
    return (
        f"At s = {weight.s:g} the weight magnifies every error on the side away from the sensors, "
        f"and the result there is likely to be wrong. Use s = {_round_down(largest_s)} or less."
    )


def _round_down(value: float) -> str:
    """To three digits, so that following the remedy does meet the condition."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{math.floor(value / unit + 1e-9) * unit:.4g}"


def _refusal(setting: str, detail: str) -> InputError:
    return InputError.at(f"/problem/settings/{setting}", detail)
