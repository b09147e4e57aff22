"""The Austria profile, by `carleman solve` and by contrast source inversion at its best settings.

Errors are of the permittivity less 1, over the points 0.06 and more from each edge.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter, minimum_filter

from benchmarks.open_media import bodies, contrast_sources
from benchmarks.problems import true_values
from benchmarks.table import print_table
from carleman_engine import reconstruct

CONTRAST, NOISE, FREQUENCIES = f"2*{bodies.AUSTRIA}", 0.05, np.arange(1, 6) / 3
STEPS = 300
# Cells, and the steps after which a frequency joins. `--search` runs them all.
SETTINGS = [(64, 15), (64, 0), (64, 40), (48, 15), (48, 0), (32, 15)]
FINE = np.linspace(-1, 1, 201)
EXACT = true_values(CONTRAST, [FINE, FINE])
NEAR = np.hypot(*np.ogrid[-6:7, -6:7]) <= 6
IS_SCORED = maximum_filter(EXACT, footprint=NEAR) == minimum_filter(EXACT, footprint=NEAR)


def error_of(permittivity, axes):
    for k, axis in enumerate(axes):
        permittivity = CubicSpline(axis, permittivity, axis=k)(FINE)
    return np.linalg.norm((permittivity - 1 - EXACT)[IS_SCORED]) / np.linalg.norm(EXACT[IS_SCORED])


def rival(survey, cells, joining):
    """Its final error and its seconds."""
    start = time.perf_counter()
    *_, last = contrast_sources.iterates(survey, cells, STEPS, joining)
    return error_of(last, [contrast_sources.centres(cells)] * 2), time.perf_counter() - start


def ours(survey):
    """The error and the seconds of each iterate."""
    found = []
    reconstruct(bodies.plane(), survey, lambda news: found.append(news.iterate))
    return [(error_of(each.wave_speed**-2, each.axes), each.seconds) for each in found if each]


def whole_command(survey):
    """Its seconds, with the interpreter's start, the band and the files."""
    with tempfile.TemporaryDirectory() as folder:
        keys = bodies.plane().model_dump(mode="json", exclude_unset=True, by_alias=True)
        Path(folder, "problem.json").write_text(json.dumps(keys))
        np.savez(Path(folder, "survey.npz"), frequency=survey.frequency, value=survey.value)
        files = [Path(folder, name) for name in ("problem.json", "survey.npz", "result.json")]
        command = [sys.executable, "-m", "service.cli", "solve", *files[:2], "--out", files[2]]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--search", action="store_true", help="try each of the rival's settings")
    settings = SETTINGS if parser.parse_args().search else SETTINGS[:1]
    survey = bodies.survey_of(bodies.plane(), CONTRAST, NOISE, FREQUENCIES)
    rivals = {f"Contrast sources, {each}": rival(survey, *each) for each in settings}
    iterates, least = ours(survey), min(rivals.values())[0]
    reached = next((each for each in iterates if each[0] <= least), (np.nan, np.nan))
    rows = rivals | {
        "carleman, until it is as good": reached,
        "`carleman solve`, with its band": (iterates[-1][0], whole_command(survey)),
    }
    cells = ([name, f"{error:.1%}", f"{seconds:.1f}"] for name, (error, seconds) in rows.items())
    print_table(["Method", "Error", "Seconds"], cells)


if __name__ == "__main__":
    main()
