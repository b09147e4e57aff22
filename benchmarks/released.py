"""`carleman solve` as a whole command, from this checkout and from that of an earlier release.

A case is a folder with problem.json and its records, named flux.* or record*. The two versions take
turns in the same Python, so a drift in the machine's speed falls on both. Each has its own caches
of bytecode and kernels, which a first run of each case fills and which is not counted.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.table import print_table


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float


class Version:
    def __init__(self, checkout, scratch):
        self.checkout, self.scratch = checkout.resolve(), scratch
        scratch.mkdir()
        self.environment = os.environ | {
            "PYTHONPATH": str(self.checkout),
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(scratch / "bytecode"),
            "NUMBA_CACHE_DIR": str(scratch / "kernels"),
        }

    def solve(self, case):
        """Raises CalledProcessError."""
        records = sorted([*case.glob("flux.*"), *case.glob("record*")])
        command = [sys.executable, "-m", "service.cli", "solve", case / "problem.json", *records]
        started, used = time.perf_counter(), children_cpu_seconds()
        subprocess.run(
            [*command, "--out", "result.json"],
            cwd=self.scratch,
            env=self.environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return Timing(time.perf_counter() - started, children_cpu_seconds() - used)


def children_cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def compare(earlier, current, case, repeats):
    """The median timing of each, or None for a case that the earlier release refuses."""
    try:
        earlier.solve(case)
    except subprocess.CalledProcessError as failure:
        if failure.returncode == 2:  # bad input
            return None
        raise
    current.solve(case)
    turns = [(earlier.solve(case), current.solve(case)) for _ in range(repeats)]
    return [
        Timing(*map(statistics.median, zip(*runs, strict=True)))
        for runs in zip(*turns, strict=True)
    ]


def rows(timings):
    ratios = {
        name: [before / after for before, after in zip(*pair, strict=True)]
        for name, pair in timings.items()
    }
    for name, pair in timings.items():
        yield [name, *(f"{value:.2f}" for value in [*(t.seconds for t in pair), *ratios[name]])]
    for prefix in [*sorted({name.partition("-")[0] + "-" for name in ratios}), ""]:
        group = [ratio for name, ratio in ratios.items() if name.startswith(prefix)]
        if len(group) > 1:
            means = map(statistics.geometric_mean, zip(*group, strict=True))
            label = f"Geometric mean of {f'`{prefix}`' if prefix else 'all'}"
            yield [label, "", "", *(f"{mean:.2f}" for mean in means)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the earlier release")
    parser.add_argument("cases", type=Path, help="a folder of cases, such as examples")
    parser.add_argument("patterns", nargs="*", default=["*"], help="names of cases, as in '1d-*'")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    # Python would otherwise fall back on the installed version, and compare it with itself.
    if not (args.release / "service/cli/__main__.py").is_file():
        parser.error(f"{args.release} is no checkout of carleman.")
    found = (path for name in args.patterns for path in args.cases.glob(f"{name}/problem.json"))
    cases = sorted({path.parent.resolve() for path in found})
    if not cases:
        parser.error(f"No folder of that name in {args.cases} holds a problem.json.")

    timings = {}
    with tempfile.TemporaryDirectory() as scratch:
        earlier = Version(args.release, Path(scratch, "earlier"))
        current = Version(Path(__file__).parents[1], Path(scratch, "current"))
        for case in cases:
            try:
                pair = compare(earlier, current, case, args.repeats)
            except subprocess.CalledProcessError as failure:
                sys.exit(f"{case.name} failed:\n{failure.stderr}")
            print(f"{case.name}: {'timed' if pair else 'the release refuses it'}", file=sys.stderr)
            if pair:
                timings[case.name] = pair
    heads = ["Case", "Release (s)", "Now (s)", "Times faster", "Times less CPU"]
    print_table(heads, list(rows(timings)))


if __name__ == "__main__":
    main()
