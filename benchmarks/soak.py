"""Many clients submit small jobs while each part of the service is killed or paused at random.

Exits with 1 unless each job ends once, with the result of `carleman solve`. The seed fixes the
inputs and the order of the faults, though not the instant that each one hits.
"""

import argparse
import io
import json
import random
import re
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import redirect_stderr, suppress

import httpx
import psutil

from benchmarks.stage import SERVERS, staged
from benchmarks.table import print_table
from service.cli import main as carleman
from tests.support.processes import free_port, until
from tests.support.uploads import short_job, without_times
from worker.solving import warm_up

LEASE_SECONDS = 4
FAULTS = (
    "API killed",
    "worker killed",
    "solvers killed",
    "Redis killed",
    "database killed",
    "database restarted",
    "worker paused",
    "service paused",
)


def cheap_job(chance):
    """A whole reconstruction, with a result of its own, on a coarse grid."""
    potential, cells = chance.uniform(0.5, 2.5), chance.randrange(12, 25)
    return short_job(potential=potential, samples=81, cells=cells, method="paper", max_iterations=3)


def pause(processes, chance):
    """For longer than a lease. They wake in any order."""
    for process in processes:
        process.freeze()
    time.sleep(chance.uniform(1.1, 1.6) * LEASE_SECONDS)
    for process in chance.sample(processes, len(processes)):
        process.wake()


def fault_order(chance):
    while True:
        yield from chance.sample(FAULTS, len(FAULTS))


class Soak:
    def __init__(self, stage, minutes):
        self.deployment, self.postgres, self.redis = stage
        deployment = stage.deployment
        self.deadline = time.monotonic() + 60 * minutes
        self.api = deployment.serve(workers=0, port=free_port())
        self.workers = [deployment.worker(), deployment.worker()]
        self.http = httpx.Client(base_url=self.api.url, timeout=30, trust_env=False)
        self.faults = Counter()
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

    def cause(self, fault, chance):
        which = chance.randrange(2)
        worker = self.workers[which]
        if fault == "worker killed":
            worker.kill()
            self.workers[which] = self.deployment.worker()
        elif fault == "solvers killed":
            for solver in until(lambda: worker.members("solver"), "a solver"):
                with suppress(psutil.NoSuchProcess):
                    solver.kill()
        elif fault == "API killed":
            self.api.kill()
            self.api = self.deployment.serve(workers=0, port=self.api.port)
        elif fault == "worker paused":
            pause([worker], chance)
        elif fault == "service paused":
            pause([self.api, *self.workers, self.postgres.process, self.redis.process], chance)
        else:
            server = self.redis if fault == "Redis killed" else self.postgres
            server.stop() if fault == "database restarted" else server.process.kill()
            time.sleep(chance.uniform(0, 2))
            server.start()
        self.faults[fault] += 1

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
    """The command's own entry point, in this process to spare thousands of start-ups."""
    for part, (_, content) in files.items():
        (folder / part).write_bytes(content)
    out = folder / "solved.json"
    with redirect_stderr(io.StringIO()):  # the warnings are in the result too
        status = carleman(
            ["solve", *(str(folder / part) for part in files), "-q", "--out", str(out)]
        )
    return status == 0 and without_times(json.loads(out.read_bytes()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--jobs-between-faults", type=int, default=100)
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=90, help="give up after this long")
    args = parser.parse_args()
    chance = random.Random(args.seed)
    uploads = [cheap_job(chance) for _ in range(args.jobs)]
    warm_up()  # Kernels that several processes compile at once can differ in the last digits.

    with staged(SERVERS, lease_seconds=LEASE_SECONDS) as stage:
        deployment = stage.deployment
        soak = Soak(stage, args.minutes)
        with ThreadPoolExecutor(args.clients) as clients:
            runs = [clients.submit(soak.run_job, *numbered) for numbered in enumerate(uploads)]
            due, order = 0, fault_order(chance)
            for done, _ in enumerate(as_completed(runs)):
                if done >= due and not runs[-1].done():
                    soak.cause(next(order), chance)
                    due = sum(run.done() for run in runs)
                    due += chance.randint(1, 2 * args.jobs_between_faults)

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
        defects = {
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
    print_table(FAULTS, [[soak.faults[fault] for fault in FAULTS]])
    print()
    again = sum(job["attempts"] > 1 for job, _, _ in ended)
    print_table(
        ["Jobs", "Clients", "Faults", "Ran again", *defects],
        [[args.jobs, args.clients, soak.faults.total(), again, *defects.values()]],
    )
    return int(any(defects.values()))


if __name__ == "__main__":
    sys.exit(main())
