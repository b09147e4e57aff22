"""Polls that share a query get their own answers, and never stale ones."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.api.batching import Batched
from tests.support.deployment import Deployment, bearer
from tests.support.uploads import short_job


def test_questions_during_a_read_share_the_next_one():
    reads, began, go_on = [], threading.Event(), threading.Event()

    def read(questions):
        reads.append(questions)
        began.set()
        go_on.wait()
        if "bad" in questions:
            raise LookupError
        return {question: (question, len(reads)) for question in questions}

    async def ask():
        batched = Batched(read)
        first = asyncio.create_task(batched.ask("a"))
        await asyncio.to_thread(began.wait)
        left, *later = (asyncio.create_task(batched.ask(question)) for question in "aab")
        await asyncio.sleep(0)
        left.cancel()
        go_on.set()
        assert await asyncio.gather(first, *later) == [("a", 1), ("a", 2), ("b", 2)]
        with pytest.raises(LookupError):
            await batched.ask("bad")
        assert await batched.ask("a") == ("a", 4)

    asyncio.run(ask())


@pytest.mark.slow
def test_a_crowd_of_polls_keeps_owners_apart(tmp_path):
    with Deployment(tmp_path) as deployment:
        keys = [deployment.add_key(name) for name in ("ann", "bob")]
        api = deployment.serve(workers=0)
        owners = {api.submit(short_job(), **bearer(key)): key for key in keys}

        def poll(case):
            job_id, key = case
            reply = api.http.get(f"/v1/jobs/{job_id}", headers=bearer(key))
            return reply.json().get("id", reply.status_code)

        cases = 100 * [(job_id, key) for job_id in owners for key in (*keys, "wrong")]
        expected = [
            job_id if key == owners[job_id] else 404 if key in keys else 401
            for job_id, key in cases
        ]
        with ThreadPoolExecutor(20) as clients:
            assert list(clients.map(poll, cases)) == expected
