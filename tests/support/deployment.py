"""The real service, started through its own commands."""

import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import httpx
import psutil

from tests.support.processes import PATIENCE, Process, until

CARLEMAN = [sys.executable, "-m", "service.cli"]


class Deployment:
    """Settings are given by name: `lease_seconds=3` sets CARLEMAN_LEASE_SECONDS."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.settings = {"data_dir": folder / "data", **settings}
        self.processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            if isinstance(process, Service):
                process.http.close()
            if "PYTEST_CURRENT_TEST" in os.environ:  # pytest shows it if the test failed
                print(f"--- {process.log_path.name}\n{process.log[-6000:]}")

    def environment(self, **settings):
        return {k: v for k, v in os.environ.items() if not k.startswith("CARLEMAN_")} | {
            f"CARLEMAN_{name.upper()}": str(value)
            for name, value in (self.settings | settings).items()
        }

    def run(self, *arguments, **settings):
        command = [*CARLEMAN, *map(str, arguments)]
        environment = self.environment(**settings)
        return subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=PATIENCE
        )

    def add_key(self, name):
        [key] = self.run("keys", "add", name).stdout.splitlines()
        return key

    def serve(self, *flags, workers=1, port=0, **settings):
        arguments = ["serve", "--port", port, *flags]
        if workers is not None:
            arguments += ["--workers", workers]
        return self.start(Service, arguments, **settings).listening()

    def worker(self, concurrency=1, **settings):
        return self.start(Process, ["worker", "--concurrency", concurrency], **settings)

    def start(self, kind, arguments, **settings):
        log_path = self.folder / f"{len(self.processes)}-{arguments[0]}.log"
        process = kind([*CARLEMAN, *arguments], log_path, env=self.environment(**settings))
        self.processes.append(process)
        return process

    def solver_of(self, job_id, attempt=1):
        """The process that runs this attempt, as the log names it."""
        pattern = rf"job={job_id} attempt {attempt} started in process (\d+)"
        line = until(lambda: re.search(pattern, self.log), f"attempt {attempt} to start")
        return psutil.Process(int(line[1]))

    def freeze_between_writes(self, process):
        """SQLite has one write lock, and a process frozen while it holds that stops all others."""
        if "database_url" in self.settings:
            return process.freeze()
        path = self.settings["data_dir"] / "carleman.sqlite3"
        with closing(sqlite3.connect(path, timeout=PATIENCE)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            process.freeze()
            leader = psutil.Process(process.pid)
            until(lambda: leader.status() == psutil.STATUS_STOPPED, "the process to stop")

    @property
    def log(self):
        return "".join(process.log for process in self.processes)


class Service(Process):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.http = httpx.Client(timeout=PATIENCE, trust_env=False)

    def listening(self):
        def announced():
            assert self.popen.poll() is None, self.log
            return re.search(r"Serving on http://\S+:(\d+)\n", self.log)

        self.port = int(until(announced, "the service to listen")[1])
        self.url = self.http.base_url = f"http://127.0.0.1:{self.port}"
        return self

    def await_workers(self, count=1):
        def enough():
            with suppress(httpx.TransportError):
                return (self.http.get("/readyz").json().get("workers") or 0) >= count

        until(enough, "the workers")
        return self

    def post(self, files, **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return self.http.post("/v1/jobs", files=files, headers=named)

    def submit(self, files, **headers):
        """The id of the accepted job."""
        reply = self.post(files, **headers)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def get(self, job_id, part="", **headers):
        reply = self.http.get(f"/v1/jobs/{job_id}{part}", headers=headers)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def ended(self, job_id, status="successful"):
        job = self.get(job_id, prefer=f"wait={PATIENCE - 10}")
        assert job["status"] == status, job
        return job

    def iterates(self, job_id):
        return self.get(job_id, "/iterates")["iterates"]

    def under_way(self, job_id, attempt=1, iterates=2):
        """The job, once this attempt has stored some iterates."""

        def reached():
            job = self.get(job_id)
            assert job["finished"] is None, job
            enough = job["attempts"] == attempt and len(self.iterates(job_id)) >= iterates
            return enough and self.get(job_id)

        return until(reached, f"attempt {attempt} to get under way")


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def refusal(reply, status):
    """The problem details of a reply that must have this status."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert "Traceback" not in reply.text
    details = reply.json()
    assert details["status"] == status
    assert details["title"] and details["detail"]
    return details
