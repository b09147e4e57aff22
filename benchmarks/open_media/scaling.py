"""How the time and the memory grow with the sources and the frequencies of a survey."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.open_media import bodies
from benchmarks.table import print_table
from carleman_engine import check, reconstruct

CONTRAST = f"2*{bodies.AUSTRIA}"
# Sources, sensors and frequencies: the usual survey, and ten times it in each of two ways.
SIZES = ["16x48x5", "160x48x5", "16x48x50"]


def solved(problem, survey):
    """In a process of its own, whose peak memory is that of this run."""
    start, foreseen = time.perf_counter(), check(problem, survey).memory_bytes
    result = reconstruct(problem, survey)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    error = bodies.error_of(result.wave_speed**-2, result.axes, CONTRAST)
    return [f"{error:.1%}", f"{seconds:.1f}", round(peak / 2**10), round(foreseen / 2**20)]


def row(size, pool):
    sources, sensors, frequencies = map(int, size.split("x"))
    rings = {"sources": bodies.ring(3, sources), "sensors": bodies.ring(3.2, sensors)}
    problem, sweep = bodies.plane(**rings), np.linspace(1 / 3, 5 / 3, frequencies)
    survey = pool.submit(bodies.survey_of, problem, CONTRAST, 0.05, sweep).result()
    return [sources, sensors, frequencies, *pool.submit(solved, problem, survey).result()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=SIZES, help="such as 256x256x50")
    header = ["Sources", "Sensors", "Frequencies", "Error", "Seconds", "MB", "MB foreseen"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        print_table(header, (row(size, pool) for size in parser.parse_args().sizes))


if __name__ == "__main__":
    main()
