"""Redis, the database or the disk fails under a running service. Each test has its own servers."""

import pytest

from service.launcher.valkey import server_program
from tests.support.deployment import refusal
from tests.support.processes import until
from tests.support.uploads import lasting_job, short_job, standing_wave

pytestmark = pytest.mark.slow


def readiness(api):
    return api.http.get("/readyz").json()["status"]


def assert_works_without_redis(api, running):
    until(lambda: readiness(api) == "degraded", "the service to notice")
    job_id = api.submit(short_job())
    assert api.ended(job_id)["attempts"] == 1
    assert api.get(job_id, "/result")["potential"]
    seen = api.get(running)["progress"]["iteration"]
    until(lambda: api.get(running)["progress"]["iteration"] > seen, "progress from SQL")


@pytest.mark.parametrize("fault", ["killed", "frozen"])
def test_jobs_run_while_redis_is_away_and_after_it_is_back(deployment, own_redis, fault):
    deployment.settings["redis_url"] = own_redis.url
    api = deployment.serve()
    running = api.submit(lasting_job())
    api.under_way(running)
    queued = api.submit(standing_wave(2, method="paper", cells=8, max_iterations=2))
    own_redis.process.kill() if fault == "killed" else own_redis.process.freeze()
    assert_works_without_redis(api, running)

    own_redis.start() if fault == "killed" else own_redis.process.wake()
    api.await_workers()
    assert api.http.post(f"/v1/jobs/{running}/cancel").json()["attempts"] == 1
    api.ended(queued)
    assert "Traceback" not in api.log


def test_jobs_run_while_the_embedded_valkey_is_frozen(embedded):
    api = embedded.serve()
    running = api.submit(lasting_job())
    api.under_way(running)
    [valkey] = api.members(server_program())
    valkey.suspend()
    assert_works_without_redis(api, running)
    assert api.stop() == 0
    assert api.family() == []


def test_the_queue_alone_starts_jobs_also_after_an_empty_restart(deployment, own_redis):
    deployment.settings |= {"redis_url": own_redis.url, "sweep_seconds": 3600}
    api = deployment.serve().await_workers()
    for _ in range(2):
        # Publishing rests for a moment after a failure, so one message may be dropped.
        until(lambda: api.post(short_job(), prefer="wait=3").status_code == 200, "a delivery")
        own_redis.process.kill()
        own_redis.start()


@pytest.mark.parametrize("fault", ["stopped", "frozen"])
def test_the_service_waits_for_its_database(embedded, own_postgres, fault):
    url = own_postgres.url.replace("carleman@", "carleman:hunter2@")
    api = embedded.serve(database_url=url, database_timeout_seconds=3, lease_seconds=10)
    running = api.submit(lasting_job())
    api.under_way(running)
    own_postgres.stop() if fault == "stopped" else own_postgres.process.freeze()

    for reply in (api.post(short_job()), api.http.get("/v1/jobs"), api.http.get("/readyz")):
        refusal(reply, 503)
        assert int(reply.headers["retry-after"]) > 0
    assert api.http.get("/healthz").status_code == 200
    assert "carleman_database_up 0" in api.http.get("/metrics").text

    own_postgres.start() if fault == "stopped" else own_postgres.process.wake()
    until(lambda: readiness(api) == "ready", "the service to recover")
    api.ended(api.submit(short_job()))
    api.under_way(running, iterates=len(api.iterates(running)) + 2)
    indices = [entry["index"] for entry in api.iterates(running)]
    assert indices == list(range(len(indices)))
    assert "hunter2" not in api.log
    assert "Traceback" not in api.log


def test_a_full_disk_is_named_and_damages_nothing(small_disk, embedded):
    api = embedded.serve()
    done = api.ended(api.submit(short_job()))["id"]
    result = api.get(done, "/result")
    running = api.submit(lasting_job())
    api.under_way(running)
    spare = api.submit(lasting_job())
    filler = small_disk / "filler"
    with pytest.raises(OSError, match="No space"):
        filler.write_bytes(bytes(9 * 2**20))

    assert "disk is full" in refusal(api.post(standing_wave(samples=20_000)), 507)["detail"]
    assert api.get(done, "/result") == result
    assert "disk is full" in refusal(api.http.get("/readyz"), 503)["detail"]
    assert api.ended(running, "failed")["error"]["code"] == "storage_full"
    assert api.http.delete(f"/v1/jobs/{spare}").status_code == 204

    filler.unlink()
    assert api.http.get("/readyz").status_code == 200
    assert api.iterates(running)
    api.ended(api.submit(short_job()))
    assert len(api.http.get("/v1/jobs").json()["jobs"]) == 3
    assert "Traceback" not in api.log
