import json

import pytest

from tests.support.deployment import refusal
from tests.support.uploads import lasting_job, short_job

ROUTES = ["", "/events", "/result", "/iterates", "/iterates/0", "/plot.png", "/problem"]


def events(lines):
    """(name, job) for each server-sent event."""
    for line in lines:
        if line.startswith("event: "):
            yield line.removeprefix("event: "), json.loads(next(lines).removeprefix("data: "))


def test_a_running_job_is_followed_then_cancelled(api):
    job_id = api.submit(lasting_job())
    with api.http.stream("GET", f"/v1/jobs/{job_id}/events") as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        stream = events(reply.iter_lines())
        name, job = next(event for event in stream if event[1]["progress"]["iteration"] >= 2)
        assert (name, job["status"], job["progress"]["phase"]) == (
            "progress",
            "running",
            "carleman",
        )
        latest = api.get(job_id, f"/iterates/{job['progress']['iteration']}")
        assert latest["misfit"] == job["progress"]["misfit"]
        assert len(latest["stages"][0]) == len(latest["potential"]) == len(latest["axes"][0])
        for part in ("result", "plot.png"):
            refusal(api.http.get(f"/v1/jobs/{job_id}/{part}"), 409)

        assert api.http.post(job["links"]["cancel"]).json()["status"] == "dismissed"
        name, job = list(stream)[-1]
    assert (name, job["status"]) == ("finished", "dismissed")
    assert api.http.post(job["links"]["cancel"]).json() == job
    assert len(api.iterates(job_id)) >= 3
    assert "cancelled" in refusal(api.http.get(job["links"]["result"]), 409)["detail"]


def test_the_events_of_an_ended_job_are_one(api, solved):
    lines = iter(api.http.get(f"/v1/jobs/{solved}/events").text.splitlines())
    assert list(events(lines)) == [("finished", api.get(solved))]


def test_a_successful_job_cannot_be_cancelled(api, solved):
    refusal(api.http.post(f"/v1/jobs/{solved}/cancel"), 409)
    assert api.get(solved)["status"] == "successful"


def test_a_deleted_job_is_gone_from_every_route(api):
    path = api.ended(api.submit(short_job()))["links"]["self"]
    assert api.http.delete(path).status_code == 204
    for route in ROUTES:
        refusal(api.http.get(path + route), 404)
    refusal(api.http.post(f"{path}/cancel"), 404)
    refusal(api.http.delete(path), 404)


def test_pages_hold_each_job_once_while_more_arrive(api):
    ids = [api.ended(api.submit(short_job()))["id"] for _ in range(4)]
    first = api.http.get("/v1/jobs", params={"limit": 2}).json()
    api.submit(short_job())
    second = api.http.get("/v1/jobs", params={"limit": 2, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids[::-1]

    successful = api.http.get("/v1/jobs", params={"status": "successful", "limit": 1000}).json()
    assert {job["status"] for job in successful["jobs"]} == {"successful"}
    assert successful["next"] is None
    assert api.http.get("/v1/jobs?status=failed").json() == {"jobs": [], "next": None}


@pytest.mark.parametrize("query", ["status=done", "limit=0", "cursor=abc", "cursor=" + "9" * 30])
def test_a_bad_query_is_named(api, query):
    details = refusal(api.http.get(f"/v1/jobs?{query}"), 422)
    assert details["errors"][0]["pointer"] == "/query/" + query.partition("=")[0]


def test_unknown_addresses_and_methods_get_problem_details(api):
    for path in ("/v1/nothing", "/v1/jobs/%00", "/v1/jobs/" + "0" * 32):
        refusal(api.http.get(path), 404)
    reply = api.http.put("/v1/jobs")
    refusal(reply, 405)
    assert reply.headers["allow"] == "GET, POST"
