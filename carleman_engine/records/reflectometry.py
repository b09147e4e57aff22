"""What a plain transform of a sweep shows, and how far it can see.

Frequencies are in radians for each crossing, and places in crossings, unless hertz are named.
"""

from collections.abc import Callable

import numpy as np

from carleman_engine.errors import Notice
from carleman_engine.numerics.arrays import Array, ComplexArray, as_lists
from carleman_engine.numerics.exponentials import ExponentialSums
from carleman_engine.problem.document import Problem
from carleman_engine.records.timing import crossing_time

# A sweep that starts more steps than this above 0 has lost the level that a step settles on.
MOST_MISSING_STEPS = 3
# In radians of the highest frequency: the window spreads an echo over less than this, either way.
SPREAD = 2 * np.pi
# Of a plain trace: two places to the finest detail, within these counts.
FEWEST_PLACES, MOST_PLACES = 300, 4000
# An open end's impedance is shown as that of this reflection.
MOST_SHOWN = 0.99


def unaliased_reach(frequency: Array) -> float:
    """An echo from beyond it turns by a full circle between two frequencies."""
    return float(np.pi / np.quantile(np.diff(frequency), 0.1))


def aliasing(problem: Problem, hertz: Array) -> tuple[Notice, ...]:
    crossing = crossing_time(problem)
    if (reach := unaliased_reach(2 * np.pi * crossing * hertz)) >= 1:
        return ()
    length = reach * float(np.ptp(problem.domain[0]))
    message = (
        f"The sweep's steps are too coarse for this length: an echo from beyond {length:.3g} looks "
        f"like one from nearer, so any change may be shown {length:.3g} off. Sweep in steps of "
        f"less than {1 / (2 * crossing):.3g} Hz, or give a shorter domain."
    )
    return (Notice("sweep_too_coarse", message, "/problem/domain"),)


def step_reflection(frequency: Array, reflection: ComplexArray, x: Array) -> Array | None:
    """ρ at even places after a step, through a Hann window. None if the sweep starts too high."""
    steps = np.gradient(frequency)
    if frequency[0] > max(MOST_MISSING_STEPS * steps[0], 1.0):
        return None
    window, spacing = np.cos(np.pi / 2 * frequency / frequency[-1]) ** 2, x[1] - x[0]
    weights, before = (
        steps * window * reflection / (1j * np.pi * frequency),
        -SPREAD / frequency[-1],
    )
    sums = ExponentialSums(np.asarray(2j * frequency), spacing)
    rho = sums.at(x, weights) - sums.at(np.array([before]), weights)
    # The missing frequency 0 would add a slope. Most of a line is taken to have none.
    return np.asarray(rho - np.median(np.diff(rho)) / spacing * (x - before))


def after_step(t: Array, measured: Array, sent: Array, x: Array) -> Array | None:
    """ρ at each place, from the value at a port and the wave sent in, if that is a step."""
    height = float(np.median(sent))
    if not abs(height) > np.abs(sent).max() / 2:
        return None
    onset = t[np.argmax(sent / height > 0.5)]
    return np.asarray(np.interp(onset + 2 * x, t, (measured - sent) / height, right=np.nan))


def plain_trace(
    problem: Problem, reflection_at: Callable[[Array], Array | None], bandwidth: float
) -> dict[str, list[float | None]] | None:
    """`x` and the `values` of the unknown that ρ stands for, with no regard to loss or echoes."""
    x = np.linspace(0, 1, int(np.clip(1.3 * bandwidth, FEWEST_PLACES, MOST_PLACES)))
    if problem.unknown not in ("impedance", "section") or (rho := reflection_at(x)) is None:
        return None
    (low, high), field = problem.domain[0], problem.field(problem.unknown)
    rho = np.clip(rho, -MOST_SHOWN, MOST_SHOWN) * (1 if problem.unknown == "impedance" else -1)
    values = (field.on_grid([[low]])[0] if field else 1.0) * (1 + rho) / (1 - rho)
    return {"x": (low + (high - low) * x).tolist(), "values": as_lists(values)}
