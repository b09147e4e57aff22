"""Status polls on PostgreSQL against those on SQLite, while long jobs keep every core busy.

The two stores take turns, so that a drift in the machine's speed falls on both.
"""

import argparse
import asyncio
import random
import re
import time
from contextlib import ExitStack

import numpy as np

from benchmarks.stage import EMBEDDED, SERVERS, staged
from benchmarks.table import print_table
from carleman_engine.runtime.machine import core_count
from tests.support.uploads import lasting_job, short_job

CLIENTS = 50
PACED = CLIENTS / 100
"""Each client's seconds between polls, for 100 a second in all."""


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


class Contender:
    """A service whose every core solves. It stands frozen while the other store has its turn."""

    def __init__(self, stack, backend):
        deployment = stack.enter_context(staged(backend)).deployment
        self.api = deployment.serve(workers=core_count())
        self.job_ids = [self.api.submit(lasting_job()) for _ in range(core_count())]
        for job_id in self.job_ids:
            self.api.under_way(job_id)
        self.api.ended(self.api.submit(short_job()))  # the last solver has finished starting
        self.poll(0, 1)
        self.api.freeze()
        self.times = {PACED: [], 0: []}

    def poll(self, interval, seconds):
        return asyncio.run(crowd(self.api.port, self.job_ids, CLIENTS, interval, seconds))

    def take_turn(self, seconds):
        self.api.wake()
        self.poll(PACED, 1)
        for interval, times in self.times.items():
            times.extend(self.poll(interval, seconds))
        self.api.freeze()

    def figures(self, seconds):
        return [len(self.times[0]) / seconds, *np.percentile(self.times[PACED], [50, 99])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=4, help="of each pace in each turn")
    args = parser.parse_args()
    with ExitStack() as stack:
        contenders = [Contender(stack, backend) for backend in (EMBEDDED, SERVERS)]
        for _ in range(args.turns):
            for contender in contenders:
                contender.take_turn(args.seconds)
    sqlite, postgresql = (contender.figures(args.turns * args.seconds) for contender in contenders)
    labels = {
        "Polls a second, without pause": "at least 1",
        "Median at 100 a second (ms)": "",
        "99th percentile at 100 a second (ms)": "at most 2",
    }
    print_table(
        ["", EMBEDDED, SERVERS, "Ratio", "Goal"],
        [
            [label, f"{first:.1f}", f"{second:.1f}", f"{second / first:.2f}", goal]
            for (label, goal), first, second in zip(labels.items(), sqlite, postgresql, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
