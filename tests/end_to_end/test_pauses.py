"""The whole service stands still for a while, as when a laptop sleeps."""

import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest

from tests.support.fixtures import QUICK
from tests.support.uploads import lasting_job

pytestmark = pytest.mark.slow

LONGER_THAN_A_LEASE = 1.25 * QUICK["lease_seconds"]


def assert_goes_on(api, job_id):
    assert api.under_way(job_id, iterates=len(api.iterates(job_id)) + 2)["attempts"] == 1


def test_a_pause_is_no_crash_even_if_the_api_wakes_first(deployment):
    api, worker = deployment.serve(workers=0), deployment.worker()
    job_id = api.submit(lasting_job())
    api.under_way(job_id)
    for _ in range(3):
        api.freeze()
        worker.freeze()
        time.sleep(LONGER_THAN_A_LEASE)
        api.wake()
        time.sleep(3 * QUICK["sweep_seconds"])
        worker.wake()
        assert_goes_on(api, job_id)
    assert "stopped answering" not in deployment.log


def test_a_pause_does_not_count_towards_the_time_limit(embedded):
    limit = 10
    api = embedded.serve(max_job_seconds=limit)
    job_id = api.submit(lasting_job())
    api.under_way(job_id, iterates=1)
    api.freeze()
    time.sleep(limit)
    api.wake()
    job = api.ended(job_id, "failed")
    assert (job["error"]["code"], job["attempts"]) == ("time_limit", 1)
    started, finished = (datetime.fromisoformat(job[name]) for name in ("started", "finished"))
    assert (finished - started).total_seconds() > 1.5 * limit


def test_a_long_write_of_another_is_no_crash(embedded):
    api = embedded.serve()
    job_id = api.submit(lasting_job())
    api.under_way(job_id)
    with closing(sqlite3.connect(embedded.settings["data_dir"] / "carleman.sqlite3", 60)) as other:
        other.execute("BEGIN IMMEDIATE")
        time.sleep(LONGER_THAN_A_LEASE)
    assert_goes_on(api, job_id)
    assert "stopped answering" not in api.log
