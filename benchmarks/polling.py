"""Latency of status polls from many clients, while long jobs keep every core busy."""

import argparse
import asyncio
import random
import re
import time

import numpy as np

from benchmarks.stage import BACKENDS, staged
from benchmarks.table import print_table
from carleman_engine.runtime.machine import core_count
from tests.support.uploads import lasting_job, short_job


async def poll(port, job_id, interval, seconds, chance):
    """A bare client, as a full one would take much of the CPU that is being measured."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    request = f"GET /v1/jobs/{job_id} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n".encode()
    latencies = []
    due = time.perf_counter() + chance.uniform(0, interval)
    end = due + seconds
    while due < end:
        await asyncio.sleep(due - time.perf_counter())
        writer.write(request)
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        assert b'"status":"running"' in body, head + body
        # From when the poll was due, so that a slow reply cannot hide the polls that it delayed.
        latencies.append(time.perf_counter() - due)
        due = due + interval if interval else time.perf_counter()
    writer.close()
    return latencies


async def crowd(port, job_ids, clients, interval, seconds):
    chance = random.Random(0)
    polls = (poll(port, chance.choice(job_ids), interval, seconds, chance) for _ in range(clients))
    return 1000 * np.concatenate(await asyncio.gather(*polls))


def measure(backend, clients, seconds):
    with staged(backend) as (deployment, _):
        api = deployment.serve(workers=core_count())
        job_ids = [api.submit(lasting_job()) for _ in range(core_count())]
        for job_id in job_ids:
            api.under_way(job_id)
        api.ended(api.submit(short_job()))  # the last solver has finished starting
        for pace, interval in (("twice a second", 0.5), ("without pause", 0)):
            times = asyncio.run(crowd(api.port, job_ids, clients, interval, seconds))
            percentiles = (f"{value:.1f}" for value in np.percentile(times, [50, 99]))
            yield [backend, pace, round(len(times) / seconds), *percentiles]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=float, default=15)
    args = parser.parse_args()
    print_table(
        ["Store", "Each client polls", "Polls a second", "Median (ms)", "99th percentile (ms)"],
        [row for backend in BACKENDS for row in measure(backend, args.clients, args.seconds)],
    )


if __name__ == "__main__":
    main()
