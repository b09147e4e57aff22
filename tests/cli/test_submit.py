import json
import shutil
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from carleman_engine.export import result_bytes
from service.client import Client, ServiceError
from tests.cli.terminal import on_terminal
from tests.engine.made_up_results import made_up_result
from tests.support.deployment import CARLEMAN, Deployment
from tests.support.processes import PATIENCE, Process, free_port, until


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("service")) as deployment:
        yield deployment.serve()


def potential_in(path):
    return json.loads(Path(path).read_text())["potential"]


def test_one_file_gives_what_solve_gives(carleman, service):
    done = carleman(f"submit problem.json flux.csv --url {service.url} --set cells=40 --plot q.png")
    assert done.status == 0
    assert done.err.startswith("Stopped after")
    local = carleman("solve problem.json flux.csv --set cells=40")
    np.testing.assert_allclose(
        json.loads(done.out)["potential"], json.loads(local.out)["potential"], atol=1e-9
    )
    assert Path("q.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_file_does_not_stop_the_others_and_equal_names_stay_apart(carleman, service):
    for day in ("mon", "tue", "wed"):
        Path(day).mkdir()
        shutil.copy("flux.csv", day)
    Path("tue/flux.csv").write_text("no numbers here")
    files = "mon/flux.csv tue/flux.csv wed/flux.csv"
    done = carleman(f"submit problem.json {files} --url {service.url} --set cells=40 --out results")
    assert done.status == 2
    assert "error: tue/flux.csv: " in done.err
    assert sorted(path.name for path in Path("results").iterdir()) == [
        "mon-flux.json",
        "wed-flux.json",
    ]
    assert len(potential_in("results/wed-flux.json")) == 41
    newest = service.http.get("/v1/jobs").json()["jobs"][0]
    assert newest["name"] == "wed/flux.csv (The paper's example)"


def test_a_deleted_job_does_not_stop_the_others(carleman, service, monkeypatch):
    follow, deleted = Client.follow, []

    def delete_the_first(client, job):
        if not deleted:
            deleted.append(service.http.delete(f"/v1/jobs/{job['id']}").raise_for_status())
        return follow(client, job)

    monkeypatch.setattr(Client, "follow", delete_the_first)
    shutil.copy("flux.csv", "next.csv")
    done = carleman(
        f"submit problem.json flux.csv next.csv --url {service.url} --set cells=40 --out results"
    )
    assert done.status == 1
    assert "error: flux.csv: There is nothing at" in done.err
    assert [path.name for path in Path("results").iterdir()] == ["next.json"]


def test_a_failed_write_does_not_stop_the_others(carleman, service, monkeypatch):
    fetch = Client.result

    def fetch_and_block_the_first_output(client, job):
        Path("flux.result.json").mkdir(exist_ok=True)
        return fetch(client, job)

    monkeypatch.setattr(Client, "result", fetch_and_block_the_first_output)
    shutil.copy("flux.csv", "other.csv")
    flags = f"--url {service.url} --set cells=40 --set time_window=0,0.6"
    done = carleman(f"submit problem.json flux.csv other.csv {flags}")
    assert done.status == 1
    assert len(potential_in("other.result.json")) == 41
    assert "error: flux.csv: Cannot write flux.result.json" in done.err
    assert f"The result is kept at {service.url}/#/jobs/" in done.err
    assert done.err.count("warning (record_too_short)") == 2


def test_a_file_that_cannot_be_looked_up_does_not_stop_the_others(carleman, service):
    files = f"{'long' * 100}/lost.csv flux.csv"
    done = carleman(f"submit problem.json {files} --url {service.url} --set cells=40")
    assert done.status == 2
    assert len(potential_in("flux.result.json")) == 41


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out q.json", "Several results cannot share q.json"),
        ("--out {name}.csv", "it is an input"),
        ("--out {name}.npz --set potential=other.npz", "it is an input"),
        ("--set cels=3", "'cells'"),
        ("--url ftp://127.0.0.1", "is not an address"),
    ],
)
def test_mistakes_are_refused_before_any_upload(carleman, flags, message):
    shutil.copy("flux.csv", "other.csv")
    Path("other.npz").write_bytes(result_bytes(made_up_result(1), "npz"))
    done = carleman(f"submit problem.json flux.csv other.csv --url http://127.0.0.1:0 {flags}")
    assert done.status == 2
    assert message in done.err


def test_a_missing_service_is_named():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        with Client(url, patience=0) as client, pytest.raises(ServiceError, match=url):
            client.submit(b"{}", b"", "flux.csv")


@contextmanager
def losing_the_first_reply(port):
    """A relay to the service that hangs up once, just when the job has been accepted."""
    lost = threading.Event()

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if data.startswith(b"HTTP/1.1 202") and not lost.is_set():
                    lost.set()
                    break
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", port)) as upstream:
                threading.Thread(target=pump, args=(self.request, upstream), daemon=True).start()
                pump(upstream, self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{relay.server_address[1]}", lost
        finally:
            relay.shutdown()


def test_a_lost_reply_makes_no_second_job(carleman, service):
    with losing_the_first_reply(service.port) as (url, lost):
        done = carleman(f"submit problem.json flux.csv --url {url} --set name=once --set cells=40")
    assert (done.status, lost.is_set()) == (0, True)
    assert [job["name"] for job in service.http.get("/v1/jobs").json()["jobs"]].count("once") == 1


@pytest.mark.slow
def test_a_terminal_gets_a_bar(folder, service):
    status, drawn = on_terminal(f"submit problem.json flux.csv --url {service.url} --out q.json")
    assert status == 0
    assert "━" in drawn
    assert "Wrote q.json" in drawn


@contextmanager
def submitting(service, *arguments):
    command = [*CARLEMAN, "submit", "problem.json", *arguments, "--url", service.url]
    process = Process(command, Path("submit.log"))
    try:
        until(lambda: service.http.get("/v1/jobs").json()["jobs"], "the job")
        yield process
    finally:
        process.kill()


@pytest.mark.slow
def test_it_outlasts_a_killed_service(folder, tmp_path):
    with Deployment(tmp_path) as deployment:
        first = deployment.serve(workers=0, port=free_port())
        with submitting(first, "flux.csv", "--out", "q.json") as process:
            first.kill()
            second = deployment.serve(port=first.port)
            assert process.popen.wait(PATIENCE) == 0, process.log
        (job,) = second.http.get("/v1/jobs").json()["jobs"]
        assert potential_in("q.json") == second.get(job["id"], "/result")["potential"]


@pytest.mark.slow
def test_a_cancelled_job_is_a_failure(folder, tmp_path):
    with Deployment(tmp_path) as deployment:
        service = deployment.serve(workers=0)
        with submitting(service, "flux.csv") as process:
            service.http.post(service.http.get("/v1/jobs").json()["jobs"][0]["links"]["cancel"])
            assert process.popen.wait(PATIENCE) == 1
        assert "cancelled" in process.log


@pytest.mark.slow
def test_a_full_queue_is_waited_out_for_as_long_as_the_service_asks(folder, tmp_path, monkeypatch):
    files = Path("problem.json").read_bytes(), Path("flux.csv").read_bytes(), "flux.csv"
    with Deployment(tmp_path, max_queued_jobs=1) as deployment:
        service = deployment.serve(workers=0)
        first = service.submit({"problem": files[0], "measurement": files[1]})
        refusal = service.post({"problem": files[0], "measurement": files[1]})
        pauses = []

        def make_room(seconds):
            pauses.append(seconds)
            service.http.post(f"/v1/jobs/{first}/cancel")

        with monkeypatch.context() as patch, Client(service.url, patience=1) as client:
            patch.setattr("service.client.time.sleep", make_room)
            assert client.submit(*files)["status"] == "accepted"
    assert pauses == [int(refusal.headers["Retry-After"])]


@pytest.mark.slow
def test_the_key_comes_from_the_environment(carleman, tmp_path, monkeypatch):
    with Deployment(tmp_path) as deployment:
        key = deployment.run("keys", "add", "lab").stdout
        line = f"submit problem.json flux.csv --url {deployment.serve().url} --out q.json"
        refused = carleman(line)
        assert refused.status == 1
        assert "CARLEMAN_API_KEY" in refused.err
        monkeypatch.setenv("CARLEMAN_API_KEY", key)
        assert carleman(line).status == 0
