import io
import json
import select
import socket
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import datetime

import pytest

from carleman_engine import InputError
from service.client import REPLY_SECONDS, Client
from tests.support.deployment import bearer, refusal
from tests.support.processes import PATIENCE, is_alive, until
from tests.support.uploads import factorising_job, lasting_job, short_job, standing_wave
from worker.settings import ServiceSettings


def with_keys(**keys):
    files = short_job()
    return files | {"problem": json.dumps(json.loads(files["problem"][1]) | keys).encode()}


def begin_upload(api, stack, size):
    """The connection of an upload of 2 MB, of which so much has been sent."""
    connection = stack.enter_context(socket.create_connection(("127.0.0.1", api.port)))
    head = b"POST /v1/checks HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2000000\r\n\r\n"
    connection.sendall(head + bytes(size))
    return connection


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
    api = embedded.serve(workers=0, max_upload_bytes=2_000_000, max_stall_seconds=3600)

    def large():
        return api.http.post("/v1/checks", content=bytes(1_500_000)).status_code

    def refused_after_one_more():
        begin_upload(api, unfinished, 1_900_000)
        return large() == 503

    with ExitStack() as unfinished:
        assert not any(refused_after_one_more() for _ in range(3))
        # If the probe overtakes the fourth upload, that one is refused in its place.
        until(refused_after_one_more, "a refusal", 60)
        assert api.submit(short_job())
    until(lambda: large() == 422, "room again", 30)
    assert "Traceback" not in api.log


@pytest.mark.slow
@pytest.mark.parametrize("trickle", [b"", b"x"])
def test_stalled_uploads_give_their_room_back(embedded, trickle):
    api = embedded.serve(workers=0, max_upload_bytes=2_000_000, max_stall_seconds=2)

    def last_words(connection):
        for _ in range(10 * PATIENCE):
            if select.select([connection], [], [], 0.1)[0]:
                return connection.recv(1000)
            with suppress(OSError):
                connection.sendall(trickle)

    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        stalled = [begin_upload(api, stack, 1_900_000) for _ in range(4)]
        assert {words[:12] for words in threads.map(last_words, stalled)} == {b"HTTP/1.1 408"}
        refusal(api.http.post("/v1/checks", content=bytes(1_500_000)), 422)

        slow = begin_upload(api, stack, 0)
        for _ in range(20):
            slow.sendall(bytes(100_000))
            time.sleep(0.15)
        assert slow.recv(1000).startswith(b"HTTP/1.1 422")


@pytest.mark.slow
def test_a_key_cannot_store_more_than_its_quota(deployment):
    ann, bob = deployment.add_key("ann"), deployment.add_key("bob")
    api = deployment.serve(max_stored_bytes="60KB")
    api.http.headers.update(bearer(ann))
    growing = api.ended(api.submit(lasting_job()), "failed")
    assert growing["error"]["code"] == "storage_full"
    assert api.iterates(growing["id"])
    assert "MAX_STORED_BYTES" in refusal(api.post(short_job()), 507)["detail"]
    assert api.submit(short_job(), **bearer(bob))
    api.http.delete(growing["links"]["self"])
    assert api.submit(short_job())


@pytest.mark.slow
def test_the_client_outwaits_a_check_and_hears_its_refusal(embedded):
    assert ServiceSettings.model_fields["max_check_seconds"].default < REPLY_SECONDS
    api = embedded.serve(workers=0, max_check_seconds=0.1)
    files = standing_wave(samples=500_000)
    with (
        Client(api.url, patience=0, reply_seconds=0.1) as client,
        pytest.raises(InputError, match=r"took more than 0\.1 s"),
    ):
        client.submit(files["problem"][1], files["measurement"][1], "flux.csv")


@pytest.mark.slow
def test_a_stream_of_new_jobs_does_not_pass_an_older_one(deployment):
    api = deployment.serve(workers=0)
    oldest = api.submit(lasting_job())
    deployment.worker()
    newer = []
    while api.get(oldest)["status"] == "accepted" or len(newer) < 20:
        newer.append(api.submit(short_job(samples=81)))
    starts = [api.get(oldest)["started"], *(api.ended(job_id)["started"] for job_id in newer[:20])]
    assert starts == sorted(starts, key=datetime.fromisoformat)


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
