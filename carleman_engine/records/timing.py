"""Check that a record's times can belong to its problem."""

import math

import numpy as np

from carleman_engine.errors import InputError
from carleman_engine.formats.faults import fault
from carleman_engine.formats.measurement import Measurement
from carleman_engine.formats.units import SECONDS
from carleman_engine.numerics.arrays import Array
from carleman_engine.problem.document import Problem

FEWEST_SAMPLES = 4
# All in units of the time that a wave needs to cross the longest side.
_LATEST_START = 0.25
_LONGEST_PAUSE = 0.5
_COARSE_STEP, _LONG_RECORD = 0.1, 100
_SHORTEST_RECORD = 0.01
"""Of the time to cross the shortest side. Millimetres for metres turn 10 crossings into this."""
_NEGLIGIBLE = 1e-9
"""Of a step. A clock that starts near 0 is rounded by less."""


def crossing_time(problem: Problem) -> float:
    return max(high - low for low, high in problem.domain) / problem.mean_speed


def refuse_double_conversion(problem: Problem, measurement: Measurement) -> None:
    unit, t = measurement.time_unit, measurement.t
    factor = SECONDS.get(unit or "s", 1.0)
    if factor != 1 and math.isclose(problem.time_scale, factor):
        raise InputError.at(
            "/problem/time_scale",
            f"The file gives its times in {unit}, and they are already converted to seconds. "
            f"time_scale = {factor:g} would convert them twice. Remove it.",
        )
    is_stepped = measurement.clock in ("header", "sample_interval") and problem.time_scale != 1
    if is_stepped and math.isclose(problem.time_scale, t[1] - t[0], rel_tol=1e-3):
        raise InputError.at(
            "/problem/time_scale",
            f"The samples are already {t[1] - t[0]:g} apart, by the file's header or by "
            "sample_interval. time_scale would apply that step twice. Remove it.",
        )


def without_rounding(t: Array, time_zero: float | None) -> Array:
    """An even clock that counts from 1970 has lost digits, and is ragged by as much."""
    rounding, counts = math.ulp(time_zero or 0.0), np.arange(len(t))
    if rounding < _NEGLIGIBLE * t[-1] / len(t):
        return t
    step, start = np.polyfit(counts, t, 1)
    if t[0] == 0:
        step, start = counts @ t / (counts**2.0).sum(), 0.0
    even: Array = start + step * counts
    return even if start >= 0 and np.abs(even - t).max() <= 2 * rounding else t


def check_times(problem: Problem, t: Array) -> None:
    if len(t) < FEWEST_SAMPLES:
        raise fault(
            f"The record has only {len(t)} samples from t = 0 on, and needs at least "
            f"{FEWEST_SAMPLES}. In a table, each time is a row and each sensor a column."
        )
    crossing, steps = crossing_time(problem), np.diff(t)
    step = float(np.median(steps))
    if steps.min() <= 0:
        raise fault("Some times are too close to tell apart. Save them in a larger unit.")
    if step > crossing or (step > _COARSE_STEP * crossing and np.ptp(t) > _LONG_RECORD * crossing):
        raise fault(
            f"The samples are {step:g} apart and end at t = {t[-1]:g}, but a wave crosses the "
            f"domain in {crossing:g}. The times are probably in another unit, or count the "
            "samples. Name the unit in the header, as in 't (ms)', or set time_scale. "
            "Check too that domain and wave_speed share their unit of length."
        )
    shortest = min(high - low for low, high in problem.domain)
    if t[-1] * problem.mean_speed < _SHORTEST_RECORD * shortest:
        raise fault(
            f"The record ends at t = {t[-1]:g}. By then a wave at the speed {problem.mean_speed:g} "
            f"has gone {t[-1] * problem.mean_speed:.3g}, in a domain that is {shortest:g} across. "
            "The units are the likely cause, such as lengths in mm with a speed in m/s. Give "
            "domain, sensors and wave_speed in one unit of length, and check time_scale."
        )
    if t[0] > max(_LATEST_START * crossing, 1.5 * step):
        raise fault(
            f"The record starts at t = {t[0]:g}, and a wave crosses the domain in {crossing:g}. "
            "It must start at the release of the wave, t = 0, or a little after. "
            "Give the file's time of the release as time_zero, which is "
            f"{t[0] / problem.time_scale + (problem.time_zero or 0):.16g} if that is its first "
            "sample, or record from the start."
        )
    pause = int(steps.argmax())
    if steps[pause] > max(_LONGEST_PAUSE * crossing, 20 * step):
        raise fault(
            f"There is no sample between t = {t[pause]:g} and {t[pause + 1]:g}, and a wave "
            f"crosses the domain in {crossing:g}. End time_window before the pause. "
            "A row of totals below a table has this effect too."
        )
