"""Races to an error. A curve lists the seconds and the error of each iterate of one run."""

import math
import statistics
import time
from contextlib import suppress

from benchmarks import problems
from carleman_engine import Stopped, reconstruct


def our_curve(problem, measurement, truth, baseline=0, target=0, patience=math.inf):
    """Until the target or the patience is reached. The clock stops while an error is found."""
    curve, started = [], time.perf_counter()

    def note(progress):
        nonlocal started
        seconds = time.perf_counter() - started
        if found := progress.iterate:
            error = problems.relative_error(found.recovered, found.axes, truth, baseline)
            curve.append((seconds, error))
        if seconds > patience or (curve and curve[-1][1] <= target):
            raise Stopped
        started = time.perf_counter() - seconds

    with suppress(Stopped):
        reconstruct(problem, measurement, note)
    return curve


def time_to(curve, target):
    return min((seconds for seconds, error in curve if error <= target), default=math.inf)


def shown(seconds):
    return f"{seconds:.2f}" if seconds < math.inf else "never"


def lead(ours, theirs):
    if max(ours, theirs) < math.inf:
        return f"{theirs / ours:.2f}"
    return "" if ours == theirs else "won" if ours < theirs else "lost"


def mean_lead(pairs):
    """A sentence on pairs of our seconds and the rival's."""
    ratios = [theirs / ours for ours, theirs in pairs if max(ours, theirs) < math.inf]
    lost = f"Rows lost: {sum(theirs < ours for ours, theirs in pairs)} of {len(pairs)}."
    if not ratios:
        return lost
    mean = statistics.geometric_mean(ratios)
    return f"{lost} Geometric mean of the {len(ratios)} that both reach: {mean:.2f} times sooner."
