"""Many clients submit small jobs while workers, solvers, the API and Redis are killed at random.

Exits with 1 unless each job ends once, with the result of `carleman solve`. The seed fixes the
inputs and the order of the kills, though not the instant that each one hits.
"""

import argparse
import json
import random
import re
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil

from benchmarks.stage import SERVERS, staged
from benchmarks.table import print_table
from service.cli import main as carleman
from tests.support.processes import free_port
from tests.support.uploads import short_job, without_times

JOBS_BETWEEN_KILLS = 20


class Soak:
    def __init__(self, deployment, redis, minutes):
        self.deployment, self.redis = deployment, redis
        self.deadline = time.monotonic() + 60 * minutes
        self.api = deployment.serve(workers=0, port=free_port())
        self.workers = [deployment.worker(), deployment.worker()]
        self.http = httpx.Client(base_url=self.api.url, timeout=30, trust_env=False)
        self.kills = Counter()
        self.api.await_workers(2)

    def request(self, method, path, **options):
        """As a patient client would. An answer of 500 is not retried, so it fails the soak."""
        while time.monotonic() < self.deadline:
            with suppress(httpx.TransportError):
                reply = self.http.request(method, path, **options)
                if reply.status_code != 503:
                    return reply.raise_for_status().json()
            time.sleep(0.2)
        raise TimeoutError(f"{method} {path}")

    def run_job(self, number, files):
        key = {"Idempotency-Key": f"soak-{number}"}
        job = self.request("POST", "/v1/jobs", files=files, headers=key)
        while job["finished"] is None:
            job = self.request("GET", job["links"]["self"], headers={"Prefer": "wait=10"})
        return job, job["status"] == "successful" and self.request("GET", job["links"]["result"])

    def kill_one(self, chance):
        victim = chance.choice(["worker", "solver", "API", "Redis"])
        which = chance.randrange(2)
        if victim == "worker":
            self.workers[which].kill()
            self.workers[which] = self.deployment.worker()
        elif victim == "solver":
            solvers = self.workers[which].members("solver")
            if not solvers:
                return
            for solver in solvers:
                with suppress(psutil.NoSuchProcess):
                    solver.kill()
        elif victim == "API":
            self.api.kill()
            self.api = self.deployment.serve(workers=0, port=self.api.port)
        else:
            self.redis.process.kill()
            time.sleep(chance.uniform(0, 3))
            self.redis.start()
        self.kills[victim] += 1

    def stored_ids(self):
        ids, cursor = [], ""
        while cursor is not None:
            page = self.request("GET", "/v1/jobs", params={"limit": 500, "cursor": cursor})
            ids, cursor = ids + [job["id"] for job in page["jobs"]], page["next"]
        return ids

    def is_consistent(self, job, result):
        """Whether the result is still the one first fetched, and the iterates are its own."""
        links = job["links"]
        return (
            self.request("GET", links["result"]) == result
            and self.request("GET", links["iterates"])["iterates"] == result["history"]
        )


def solve_here(folder, files):
    """The command's own entry point, in this process to spare a thousand start-ups."""
    for part, (_, content) in files.items():
        (folder / part).write_bytes(content)
    out = folder / "solved.json"
    status = carleman(["solve", *(str(folder / part) for part in files), "-q", "--out", str(out)])
    return status == 0 and without_times(json.loads(out.read_bytes()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=30, help="give up after this long")
    args = parser.parse_args()
    chance = random.Random(args.seed)
    uploads = [
        short_job(potential=chance.uniform(0.5, 2.5), cells=chance.randrange(20, 41))
        for _ in range(args.jobs)
    ]

    with staged(SERVERS, lease_seconds=5) as (deployment, redis):
        soak, began = Soak(deployment, redis, args.minutes), time.monotonic()
        with ThreadPoolExecutor(args.clients) as clients:
            runs = [clients.submit(soak.run_job, *numbered) for numbered in enumerate(uploads)]
            due = 0
            while (done := sum(run.done() for run in runs)) < args.jobs:
                if done >= due:
                    soak.kill_one(chance)
                    due = done + chance.randint(1, 2 * JOBS_BETWEEN_KILLS)
                time.sleep(0.05)
        seconds = time.monotonic() - began

        for run in runs:
            if run.exception():
                print(repr(run.exception()), file=sys.stderr)
        ended = [
            (*run.result(), files)
            for run, files in zip(runs, uploads, strict=True)
            if not run.exception()
        ]
        solved = [(job, result, files) for job, result, files in ended if result]
        endings = Counter(re.findall(r"job=(\w+) attempt .*, successful", deployment.log))
        faults = {
            "Lost": args.jobs - len(ended),
            "Failed": len(ended) - len(solved),
            "Stored twice": max(0, len(soak.stored_ids()) - args.jobs),
            "Two results": sum(
                endings[job["id"]] > 1 or not soak.is_consistent(job, result)
                for job, result, _ in solved
            ),
            "Unlike `solve`": sum(
                without_times(result) != solve_here(deployment.folder, files)
                for _, result, files in solved
            ),
        }
    kills = ", ".join(f"{count} {victim}" for victim, count in sorted(soak.kills.items()))
    again = sum(job["attempts"] > 1 for job, _, _ in ended)
    print_table(
        ["Jobs", "Clients", "Seconds", "Kills", "Ran again", *faults],
        [[args.jobs, args.clients, round(seconds), kills, again, *faults.values()]],
    )
    return int(any(faults.values()))


if __name__ == "__main__":
    sys.exit(main())
