"""Refuse a run that this machine or its limits cannot hold."""

from carleman_engine.errors import InputError
from carleman_engine.experiments.experiment import Experiment
from carleman_engine.limits import Limits
from carleman_engine.numerics.grid import Grid
from carleman_engine.runtime import machine

# The interpreter with NumPy, SciPy and Numba loaded.
BASELINE_BYTES = 230 * 2**20
# In crossings of the box, by its number of axes.
LONGEST_RECORD = {1: 10_000, 2: 500, 3: 100}


def check_duration(experiment: Experiment) -> None:
    longest = LONGEST_RECORD[experiment.model.dimension]
    if not 1e-3 <= experiment.duration <= longest:
        raise InputError.at(
            "/measurement/t",
            f"In this record the wave crosses the domain {experiment.duration:.3g} times, where "
            f"one to three are needed. Check that wave_speed, domain and the time column share "
            "their units (`time_scale` converts the column)."
            + (
                f" If they do, cut the record at t = {10 * experiment.scaling.time:.3g}."
                if experiment.duration > longest
                else ""
            ),
        )


def excess(grid: Grid, needed: int, limits: Limits) -> str | None:
    """Why a run on this grid that needs so many bytes is too large, if it is."""
    cells = " × ".join(map(str, grid.cells))
    if grid.size > limits.grid_nodes:
        return f"A grid of {cells} cells has more than the limit of {limits.grid_nodes:,} nodes."
    room = limits.memory_bytes or machine.memory_bytes()
    if needed > room:
        return (
            f"A grid of {cells} cells needs about {needed / 1e9:.3g} GB of memory, "
            f"and {room / 1e9:.3g} GB are allowed."
        )
    return None


def overflow() -> InputError:
    return InputError.at(
        "/problem",
        "The wave overflows at the reference. Check the units of the potential, the range and the "
        "drive.",
    )
