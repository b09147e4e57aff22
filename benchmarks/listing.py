"""Time of GET /v1/jobs with few and with many stored jobs, side by side."""

import argparse
import time
import uuid
from contextlib import closing

import numpy as np
from sqlalchemy import insert

from benchmarks.stage import BACKENDS, staged
from benchmarks.table import print_table
from worker.jobs import ANONYMOUS, NO_PROGRESS
from worker.settings import ServiceSettings
from worker.store.database import Database
from worker.store.tables import jobs

FEW, PAGE = 1000, 50


def fill(deployment, count):
    """Rows of ended jobs. Only the oldest page of them failed, the worst case for a filter."""
    same = {"owner": ANONYMOUS, "fingerprint": "", "heavy": False, "memory_bytes": 0}
    same |= {"attempts": 1, "crashes": 0, "progress": NO_PROGRESS, "warnings": []}
    same |= dict.fromkeys(("created", "started", "finished"), time.time())
    rows = [
        same | {"id": uuid.uuid4().hex, "status": "failed" if number < PAGE else "successful"}
        for number in range(count)
    ]
    database = Database(ServiceSettings(**{"database_url": None} | deployment.settings))
    with closing(database), database.transaction() as connection:
        connection.execute(insert(jobs).returning(jobs.c.number), rows)  # RETURNING batches them
        if not database.is_sqlite:
            connection.exec_driver_sql("ANALYZE")  # as autovacuum would have by now


def measure(backend, many, repeats):
    with staged(backend) as (small, *_), staged(backend) as (large, *_):
        apis = [small.serve(workers=0), large.serve(workers=0)]
        fill(small, FEW)
        fill(large, many)
        queries = {"first page": {}, "last page": {"cursor": PAGE + 1}}
        for label, query in (queries | {"a rare status": {"status": "failed"}}).items():
            times = np.empty((repeats, 2))
            for repeat, which in np.ndindex(times.shape):
                began = time.perf_counter()
                reply = apis[which].http.get("/v1/jobs", params=query)
                times[repeat, which] = 1000 * (time.perf_counter() - began)
                assert len(reply.json()["jobs"]) == PAGE
            few_ms, many_ms = np.median(times, axis=0)
            yield [backend, label, f"{few_ms:.1f}", f"{many_ms:.1f}", f"{many_ms / few_ms:.2f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=200)
    args = parser.parse_args()
    print_table(
        ["Store", "Query", f"{FEW:,} jobs (ms)", f"{args.jobs:,} jobs (ms)", "Ratio"],
        [row for backend in BACKENDS for row in measure(backend, args.jobs, args.repeats)],
    )


if __name__ == "__main__":
    main()
