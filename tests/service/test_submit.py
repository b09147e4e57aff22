import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from service.api.schemas import CheckDocument
from tests.support.deployment import refusal
from tests.support.uploads import lasting_job, short_job, standing_wave
from worker.sample import SAMPLE_PROBLEM, sample_record

BODY = {"problem": SAMPLE_PROBLEM, "measurement": sample_record()}
FILES = short_job()


def newest(api):
    return [job["id"] for job in api.http.get("/v1/jobs?limit=1").json()["jobs"]]


def test_an_upload_is_accepted_and_solved(api):
    reply = api.post(short_job(name="first", potential=2.0))
    assert reply.status_code == 202
    job = reply.json()
    assert reply.headers["location"] == job["links"]["self"] == f"/v1/jobs/{job['id']}"
    assert (job["name"], job["status"], job["attempts"]) == ("first", "accepted", 0)

    ended = api.ended(job["id"])
    assert (ended["attempts"], ended["error"]) == (1, None)
    assert np.median(api.get(job["id"], "/result")["potential"]) == pytest.approx(2, rel=0.02)
    assert f"job={job['id']} accepted" in api.log


def test_the_problem_may_be_a_text_part(api):
    text = FILES["problem"][1].decode()
    files = {"measurement": FILES["measurement"]}
    reply = api.http.post("/v1/jobs", data={"problem": text}, files=files)
    assert api.http.get(reply.json()["links"]["problem"]).text == text


def test_prefer_wait_gives_the_finished_job(api):
    reply = api.http.post("/v1/jobs", json=BODY, headers={"Prefer": "respond-async, wait=170"})
    assert (reply.status_code, reply.json()["status"]) == (200, "successful")
    assert api.get(reply.json()["id"], "/measurement") == BODY["measurement"]
    assert api.get(reply.json()["id"], "/problem") == BODY["problem"]


def test_prefer_wait_gives_up_with_a_202(api):
    reply = api.post(lasting_job(), prefer="wait=1")
    api.http.delete(reply.headers["location"])
    assert (reply.status_code, reply.json()["finished"]) == (202, None)


def test_checks_report_and_queue_nothing(api):
    before = newest(api)
    reply = api.http.post("/v1/checks", files=FILES)
    report = CheckDocument.model_validate(reply.json())
    assert report.settings["cells"] in (24, [24])
    assert report.memory_bytes > 0
    assert newest(api) == before


@pytest.mark.parametrize(("dimension", "sensors"), [(1, 1), (2, 12)])
def test_a_preview_needs_no_problem(api, dimension, sensors):
    files = {"measurement": standing_wave(dimension, samples=1000)["measurement"]}
    preview = api.http.post("/v1/previews", files=files).json()
    assert (preview["t"][0], preview["t"][-1]) == (0, 2)
    assert np.shape(preview["measured"]) == (len(preview["t"]), sensors) == (400, sensors)
    assert np.shape(preview["sensors"]) == ((), (sensors, 2))[dimension - 1]
    refusal(api.http.post("/v1/previews", files={"measurement": b"no numbers"}), 422)


def changed(**keys):
    return {"json": BODY | {"problem": SAMPLE_PROBLEM | keys}}


def raw(content, kind="application/json"):
    return {"content": content, "headers": {"content-type": kind}}


MULTIPART = "multipart/form-data; boundary=b"
CUT_SHORT = b'--b\r\nContent-Disposition: form-data; name="problem"\r\n\r\n{"dom'


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/checks"])
@pytest.mark.parametrize(
    ("request_", "pointer"),
    [
        (changed(wave_speed=-1), "/problem/wave_speed"),
        (changed(initial_displacement="__import__('os')"), "/problem/initial_displacement"),
        (changed(wave_sped=1), "/problem/wave_sped"),
        (changed(settings={"cells": 10**8}), "/problem/settings/cells"),
        (changed(source="x+" * 10**5 + "x"), "/problem/source"),
        ({"json": {"problem": SAMPLE_PROBLEM}}, "/measurement"),
        ({"json": BODY | {"measurement": "/etc/hostname"}}, "/measurement"),
        ({"json": BODY | {"settings": {}}}, "/settings"),
        ({"json": [1]}, ""),
        (raw(b"{"), ""),
        (raw(b"[" * 10**5), ""),
        (raw(CUT_SHORT, MULTIPART), ""),
        (raw(b"anything", "multipart/form-data"), ""),
        ({}, "/problem"),
        ({"files": {"problem": FILES["problem"]}}, "/measurement"),
        ({"files": FILES | {"measurement": ("empty.csv", b"")}}, "/measurement"),
        ({"files": [*FILES.items(), ("measurement", FILES["measurement"])]}, "/measurement"),
    ],
)
def test_bad_input_is_named_and_makes_no_job(api, route, request_, pointer):
    before = newest(api)
    details = refusal(api.http.post(route, **request_), 422)
    assert details["errors"][0]["pointer"] == pointer
    assert newest(api) == before


def test_a_fault_in_a_file_has_its_line_and_column(api):
    lines = FILES["measurement"][1].splitlines()
    lines[40] = lines[40].split(b",")[0] + b",1.2.3"
    details = refusal(api.post(FILES | {"measurement": ("flux.csv", b"\n".join(lines))}), 422)
    assert (details["errors"][0]["line"], details["errors"][0]["column"]) == (41, 2)


def test_concurrent_retries_make_one_job(api):
    key = uuid.uuid4().hex
    before = newest(api)
    with ThreadPoolExecutor(8) as clients:
        [job_id] = set(clients.map(lambda _: api.submit(FILES, idempotency_key=key), range(16)))
    listed = [job["id"] for job in api.http.get("/v1/jobs?limit=2").json()["jobs"]]
    assert listed == [job_id, *before]

    details = refusal(api.post(short_job(potential=2.0), idempotency_key=key), 422)
    assert details["errors"][0]["pointer"] == "/header/Idempotency-Key"


def test_names_stay_text(api):
    name = "=1+1 <script>\r\n2000-01-01 ERROR forged π"
    files = short_job(name=name)
    files["measurement"] = ('../../<b>"Ω";.html', files["measurement"][1])
    job = api.ended(api.submit(files))
    assert job["name"] == name.replace("\r\n", "  ")
    assert json.loads(api.http.get(job["links"]["problem"]).content)["name"] == name

    headers = api.http.get(job["links"]["measurement"]).headers
    assert headers["content-type"] == "application/octet-stream"
    assert headers["x-content-type-options"] == "nosniff"
    assert headers["content-disposition"].startswith('attachment; filename="_b_')
    assert not set(headers["content-disposition"]) & set("<>/")
    assert "=1+1" not in api.http.get(job["links"]["result"], params={"format": "csv"}).text
    assert "forged" not in api.log
