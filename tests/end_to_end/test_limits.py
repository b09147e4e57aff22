import io
import json
import socket
import zipfile
from contextlib import ExitStack

import pytest

from tests.support.deployment import refusal
from tests.support.processes import is_alive, until
from tests.support.uploads import factorising_job, lasting_job, short_job, standing_wave


def with_keys(**keys):
    files = short_job()
    return files | {"problem": json.dumps(json.loads(files["problem"][1]) | keys).encode()}


def test_each_input_limit_can_be_set_and_is_named(embedded):
    api = embedded.serve(
        workers=0,
        max_upload_bytes="300KB",
        max_unpacked_bytes="1MB",
        max_json_depth=4,
        max_formula_length=200,
        max_formula_operations=20,
        max_grid_nodes=10_000,
        max_memory_bytes="600MB",
        max_queued_jobs=2,
    )
    assert "MAX_UPLOAD" in refusal(api.post(standing_wave(samples=10_000)), 413)["detail"]
    refusal(api.http.post("/v1/checks", content=iter([bytes(200_000)] * 2)), 413)

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.npy", bytes(2_000_000))
    for files, word in [
        (short_job() | {"measurement": packed.getvalue()}, "unpack"),
        (with_keys(source=[[[[[0]]]]]), "nested"),
        (with_keys(source="0" * 201), "200"),
        (with_keys(source="x*" * 30 + "x"), "20"),
        (standing_wave(2, cells=128), "nodes"),
        (factorising_job(), "memory"),
    ]:
        assert word in refusal(api.post(files), 422)["detail"]

    first, _ = (api.submit(short_job()) for _ in range(2))
    reply = api.post(short_job())
    refusal(reply, 429)
    assert int(reply.headers["retry-after"]) > 0
    api.http.post(f"/v1/jobs/{first}/cancel")
    assert api.submit(short_job())


@pytest.mark.slow
def test_large_uploads_in_progress_are_bounded_and_small_ones_pass(embedded):
    api = embedded.serve(workers=0, max_upload_bytes=2_000_000)
    head = b"POST /v1/checks HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2000000\r\n\r\n"

    def large():
        return api.http.post("/v1/checks", content=bytes(1_500_000)).status_code

    def refused_after_one_more():
        connection = socket.create_connection(("127.0.0.1", api.port))
        unfinished.enter_context(connection).sendall(head + bytes(1_900_000))
        return large() == 503

    with ExitStack() as unfinished:
        assert not any(refused_after_one_more() for _ in range(3))
        # If the probe overtakes the fourth upload, that one is refused in its place.
        until(refused_after_one_more, "a refusal", 60)
        assert api.submit(short_job())
    until(lambda: large() == 422, "room again", 30)
    assert "Traceback" not in api.log


@pytest.mark.slow
def test_a_stuck_check_holds_up_nothing_else_and_is_refused(embedded):
    api = embedded.serve(workers=0, max_check_seconds=3)
    api.submit(short_job())
    for helper in api.members("helper")[:1]:
        helper.suspend()
    assert "took more than 3 s" in refusal(api.post(short_job()), 422)["detail"]
    assert api.submit(short_job())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "code"),
    [({"max_job_seconds": 15}, "time_limit"), ({"max_memory_bytes": "450MB"}, "memory_limit")],
)
def test_a_job_past_its_limit_fails_and_keeps_its_iterates(deployment, limit, code):
    # Only the worker has the limit, so the estimate does not refuse the job first.
    api, _ = deployment.serve(workers=0), deployment.worker(**limit)
    job = api.ended(api.submit(factorising_job()), "failed")
    assert (job["error"]["code"], job["attempts"]) == (code, 1)
    assert api.iterates(job["id"])
    api.ended(api.submit(short_job()))


@pytest.mark.slow
@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_a_job_is_stopped_inside_a_factorisation(deployment, action):
    api = deployment.serve()
    job_id = api.submit(factorising_job())
    api.under_way(job_id, iterates=1)
    solver = deployment.solver_of(job_id)
    # Longer than the lease, which only the heartbeat can have renewed.
    began = sum(solver.cpu_times()[:2])
    until(lambda: sum(solver.cpu_times()[:2]) > began + 6, "the factorisation")
    assert (api.get(job_id)["attempts"], len(api.iterates(job_id))) == (1, 1)
    if action == "cancel":
        api.http.post(f"/v1/jobs/{job_id}/cancel")
    else:
        api.http.delete(f"/v1/jobs/{job_id}")
    until(lambda: not is_alive(solver), "the solver to end", 20)
    api.ended(api.submit(short_job()))


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, None])
def test_long_jobs_leave_a_place_for_short_ones(deployment, workers):
    api = deployment.serve(workers=workers)
    lasting = [api.submit(lasting_job()) for _ in range(6)]
    api.under_way(lasting[0])
    for job_id in [api.submit(short_job()) for _ in range(3)]:
        api.ended(job_id)
    assert api.get(lasting[-1])["status"] == "accepted"


@pytest.mark.slow
def test_ended_jobs_expire_if_asked(deployment):
    api = deployment.serve(workers=0, keep_days=1e-5)
    ended, waiting = api.submit(short_job()), api.submit(short_job())
    api.http.post(f"/v1/jobs/{ended}/cancel")
    until(lambda: api.http.get(f"/v1/jobs/{ended}").status_code == 404, "the job to expire")
    assert api.get(waiting)["status"] == "accepted"
