"""Workers that are killed or frozen in the middle of a job."""

import pytest

from tests.support.processes import is_alive, until
from tests.support.uploads import lasting_job, solved_by_command, without_times

pytestmark = pytest.mark.slow

FILES = lasting_job(iterations=20)


def assert_one_clean_run(deployment, api, job_id, attempts):
    assert api.ended(job_id)["attempts"] == attempts
    result = api.get(job_id, "/result")
    # An iterate left from another attempt would differ from the history in its seconds.
    assert api.iterates(job_id) == result["history"]
    assert without_times(result) == solved_by_command(deployment, FILES)


@pytest.mark.parametrize("fault", ["kill", "suspend"])
def test_a_job_runs_again_when_its_solver_is_lost(deployment, fault):
    api = deployment.serve()
    job_id = api.submit(FILES)
    api.under_way(job_id)
    solver = deployment.solver_of(job_id)
    getattr(solver, fault)()
    assert_one_clean_run(deployment, api, job_id, attempts=2)
    assert not is_alive(solver)


def test_a_job_runs_again_when_its_whole_worker_is_killed(deployment):
    api, first = deployment.serve(workers=0), deployment.worker()
    job_id = api.submit(FILES)
    api.under_way(job_id)
    first.kill()
    until(lambda: api.get(job_id)["status"] == "accepted", "the lease to run out")
    deployment.worker()
    assert_one_clean_run(deployment, api, job_id, attempts=2)


def test_solvers_do_not_outlive_their_worker(deployment):
    api, worker = deployment.serve(workers=0), deployment.worker()
    api.under_way(api.submit(lasting_job()))
    worker.stop(9)
    until(lambda: not worker.family(), "the solvers to go", 30)


def test_a_worker_woken_after_its_lease_writes_nothing(deployment):
    api, sleeper = deployment.serve(workers=0), deployment.worker()
    job_id = api.submit(FILES)
    api.under_way(job_id)
    deployment.freeze_between_writes(sleeper)
    deployment.worker()
    assert_one_clean_run(deployment, api, job_id, attempts=2)
    parts = ("", "/result", "/iterates")
    before = [api.get(job_id, part) for part in parts]

    sleeper.wake()
    until(lambda: "dropped" in sleeper.log, "the old attempt to end")
    assert [api.get(job_id, part) for part in parts] == before


def test_a_job_that_always_crashes_fails_after_three_attempts(deployment):
    api = deployment.serve()
    job_id = api.submit(lasting_job())
    for attempt in (1, 2, 3):
        api.under_way(job_id, attempt)
        deployment.solver_of(job_id, attempt).kill()
    job = api.ended(job_id, "failed")
    assert (job["attempts"], job["error"]["code"]) == (3, "crashed")
    assert "signal 9" in job["error"]["message"]
    assert api.iterates(job_id)


def test_stopping_a_worker_is_no_crash(deployment):
    api = deployment.serve(workers=0, lease_seconds=3600)
    job_id = api.submit(lasting_job())
    for attempt in (1, 2, 3):
        worker = deployment.worker(lease_seconds=3600)
        api.under_way(job_id, attempt)
        assert worker.stop() == 0
        assert worker.family() == []
        assert api.get(job_id)["status"] == "accepted"
