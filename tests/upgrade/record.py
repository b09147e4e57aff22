"""Have a release fill a store of each kind, and keep them with what the release answered.

Usage: python -m tests.upgrade.record CHECKOUT, where the release's own dependencies are installed.
"""

import gzip
import hashlib
import json
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

from tests.support.deployment import Deployment, bearer
from tests.support.servers import OwnPostgres, postgresql_programs
from tests.support.uploads import lasting_job, short_job, standing_wave

STORES = Path(__file__).parent / "stores"


def holdings(api, key):
    """Every reply about the key's jobs, by address. Files are given by their digest."""
    replies = {}
    for job in api.http.get("/v1/jobs", headers=bearer(key)).json()["jobs"]:
        links = job["links"]
        paths = [links["self"], links["iterates"]]
        iterates = api.get(job["id"], "/iterates", **bearer(key))["iterates"]
        paths += [f"{links['iterates']}/{iterate['index']}" for iterate in iterates]
        paths += [links["result"]] * (job["status"] == "successful")
        replies |= {path: api.http.get(path, headers=bearer(key)).json() for path in paths}
        files = [links["problem"], links["measurement"]]
        if (
            listed := api.http.get(f"{links['self']}/measurements", headers=bearer(key))
        ).is_success:
            replies[listed.url.path] = listed.json()
            files += [file["link"] for file in listed.json()["measurements"]]
        for path in files:
            content = api.http.get(path, headers=bearer(key)).content
            replies[path] = hashlib.sha256(content).hexdigest()
    return replies


def later_kinds():
    """Jobs that the first releases refuse: two experiments, and an impedance over frequency."""
    t = np.linspace(0, 2, 41)
    modes = [{"initial_displacement": f"sin({k}*pi*x)"} for k in (1, 2)]
    small = {"domain": [[0, 1]], "settings": {"cells": 8}}
    string = small | {"experiments": modes}
    parts = [("problem", ("problem.json", json.dumps(string)))]
    for k in (1, 2):
        flux = k * np.pi * (-1) ** k * np.cos(np.hypot(k * np.pi, 1) * t)
        record = json.dumps({"t": t.round(6).tolist(), "flux": flux.round(6).tolist()})
        parts.append(("measurement", (f"mode-{k}.json", record)))
    yield parts

    line = small | {"wave_speed": 1, "unknown": "impedance"}
    # One step, halfway. Without noise the fit takes three times the iterates.
    sweep = zip(np.arange(1, 21) / 10, np.random.default_rng(0).normal(0.2, 0.02, 20), strict=True)
    rows = (f"{f:.2f} {size:.3f} {-360 * f:.1f}" for f, size in sweep)
    touchstone = "\n".join(["# Hz S MA R 50", *rows])
    yield {"problem": ("problem.json", json.dumps(line)), "measurement": ("line.s1p", touchstone)}


def fill(deployment):
    key = deployment.add_key("ann")
    small = {"samples": 81, "cells": 12}
    api = deployment.serve()
    for files in (
        short_job(name="Größe", **small),
        standing_wave(2, samples=21, method="paper", cells=6, max_iterations=2),
    ):
        assert api.post(files, prefer="wait=170", **bearer(key)).json()["status"] == "successful"
    for files in later_kinds():
        reply = api.post(files, prefer="wait=170", **bearer(key))
        assert reply.status_code == 422 or reply.json()["status"] == "successful"
    api.stop()
    api = deployment.serve(max_job_seconds=0.2)
    assert api.post(lasting_job(), prefer="wait=170", **bearer(key)).json()["status"] == "failed"
    api.stop()
    api = deployment.serve(workers=0)
    cancelled = api.submit(short_job(**small), **bearer(key))
    api.http.post(f"/v1/jobs/{cancelled}/cancel", headers=bearer(key))
    waiting = api.submit(short_job(**small), idempotency_key="once", **bearer(key))
    return {"key": key, "waiting": waiting, "replies": holdings(api, key)}


def keep(kind, store):
    revision = re.search(r"alembic_version\"? VALUES ?\('(\w+)'", store["sql"])[1]
    content = gzip.compress(json.dumps(store).encode(), mtime=0)
    (STORES / f"{revision}-{kind}.json.gz").write_bytes(content)


def main(checkout):
    os.chdir(checkout)
    os.environ["PYTHONPATH"] = str(checkout)
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        store = fill(deployment)
        with closing(sqlite3.connect(Path(folder, "data/carleman.sqlite3"))) as connection:
            sql = "\n".join(connection.iterdump())
        keep("sqlite", store | {"sql": sql})
    with (
        tempfile.TemporaryDirectory() as folder,
        OwnPostgres() as server,
        Deployment(Path(folder), database_url=server.url) as deployment,
    ):
        store = fill(deployment)
        dump = [postgresql_programs() / "pg_dump", "--inserts", "--no-owner", server.url]
        lines = subprocess.check_output(dump, encoding="utf-8").splitlines()
        sql = "\n".join(line for line in lines if not line.startswith(("\\", "--")))
        keep("postgresql", store | {"sql": sql})


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
