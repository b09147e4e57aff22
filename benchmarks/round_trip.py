"""A warm HTTP round trip of the default method, against Algorithm 4 with SciPy's default splu."""

import argparse
import json
import statistics
import time

import httpx
import numpy as np

from benchmarks import problems
from benchmarks.table import print_table
from carleman_engine import reconstruct, simulate
from carleman_engine.formats.writer import measurement_bytes
from service.demo import temporary_service

CELLS = 100


def over_http(http, problem, upload):
    """Post the file, wait for the job, and fetch and decode the result."""
    files = {"problem": problem.model_dump_json(exclude_unset=True), "measurement": upload}
    job = http.post("/v1/jobs", files=files, headers={"Prefer": "wait=100"}).raise_for_status()
    result = json.loads(http.get(job.json()["links"]["result"]).raise_for_status().content)
    return np.array(result["potential"]), result["axes"]


def in_process(problem, measurement):
    result = reconstruct(problem, measurement)
    return result.potential, result.axes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=15)
    repeats = parser.parse_args().repeats
    default = problems.unit_problem(1, potential_bound=3, settings={"cells": CELLS})
    published = default.with_settings(method="paper", solver="lu")
    names = ["Algorithm 4, in process", "`auto`, in process", "`auto`, over HTTP"]
    samples = {name: [] for name in names}
    with (
        temporary_service() as url,
        httpx.Client(base_url=url, timeout=120, trust_env=False) as http,
    ):
        # Each repeat has its own potential, so no answer could be reused. The first two warm up.
        for repeat in range(repeats + 2):
            potential = f"{1 + repeat / 100}*sin(2*pi*x)"
            measurement = simulate(default, potential, problems.DURATIONS[1])
            runs = [
                (in_process, published, measurement),
                (in_process, default, measurement),
                (over_http, http, default, measurement_bytes(measurement, ".csv")),
            ]
            for name, (run, *arguments) in zip(names, runs, strict=True):
                started = time.perf_counter()
                found = run(*arguments)
                seconds = time.perf_counter() - started
                samples[name].append((seconds, problems.relative_error(*found, potential)))
    medians = {
        name: [statistics.median(v) for v in zip(*samples[name][2:], strict=True)] for name in names
    }
    baseline = medians[names[0]][0]
    print_table(
        ["Run", "Median (ms)", "Times faster", "Error"],
        [
            [name, f"{1000 * t:.0f}", f"{baseline / t:.1f}", f"{e:.1e}"]
            for name, (t, e) in medians.items()
        ],
    )


if __name__ == "__main__":
    main()
