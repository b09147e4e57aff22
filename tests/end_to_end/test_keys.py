import shlex

import pytest

from tests.support.deployment import bearer, refusal
from tests.support.uploads import short_job


def test_keys_close_every_route_and_keep_jobs_apart(deployment):
    api = deployment.serve()
    anonymous = api.submit(short_job())
    first = deployment.run("keys", "add", "ann")
    ann, bob = first.stdout.strip(), deployment.add_key("bob")
    job_id = api.post(short_job(), prefer="wait=170", **bearer(ann)).json()["id"]

    for path, operations in api.http.get("/openapi.json").json()["paths"].items():
        address = path.format(id=job_id, k=0)
        for method in operations if path.startswith("/v1") else ():
            for headers in ({}, bearer("wrong"), {"Authorization": ann}):
                reply = api.http.request(method, address, headers=headers)
                refusal(reply, 401)
                assert reply.headers["www-authenticate"] == "Bearer"
            if "{id}" in path:
                refusal(api.http.request(method, address, headers=bearer(bob)), 404)
                if method == "get":
                    reply = api.http.get(address, headers=bearer(ann))
                    assert reply.is_success or "has no background" in reply.json()["detail"]

    assert api.http.get("/v1/jobs", headers=bearer(bob)).json()["jobs"] == []
    [own] = api.http.get("/v1/jobs", headers=bearer(ann) | {"Host": "lab.example"}).json()["jobs"]
    assert own["id"] == job_id
    hidden = refusal(api.http.get(f"/v1/jobs/{anonymous}", headers=bearer(ann)), 404)
    assert "keys adopt" in hidden["detail"]
    assert "the 1 job submitted without" in first.stderr
    _, *remedy = shlex.split(first.stderr.split("`")[1])
    assert "1 job" in deployment.run(*remedy).stderr
    assert api.get(anonymous, **bearer(ann))["id"] == anonymous
    refusal(api.http.get(f"/v1/jobs/{anonymous}", headers=bearer(bob)), 404)
    for path in ("/", "/docs", "/healthz", "/readyz", "/metrics"):
        assert api.http.get(path).status_code == 200
    assert ann not in api.log


@pytest.mark.slow
def test_keys_are_listed_rotated_and_removed(deployment):
    old = deployment.add_key("ann")
    deployment.add_key("bob")
    for mistake in (
        ["add", "ann"],
        ["add", "a\nb"],
        ["remove", "eve"],
        ["rotate", "eve"],
        ["adopt", "eve"],
    ):
        refused = deployment.run("keys", *mistake)
        assert (refused.returncode, refused.stdout) == (2, "")
    listing = deployment.run("keys", "list").stdout
    assert [line.split("\t")[0] for line in listing.splitlines()] == ["ann", "bob"]

    api = deployment.serve(workers=0)
    job_id = api.submit(short_job(), **bearer(old))
    new = deployment.run("keys", "rotate", "ann").stdout.strip()
    refusal(api.http.get("/v1/jobs", headers=bearer(old)), 401)
    assert api.get(job_id, **bearer(new))["id"] == job_id
    assert deployment.run("keys", "remove", "ann").returncode == 0
    refusal(api.http.get("/v1/jobs", headers=bearer(new)), 401)


@pytest.mark.slow
def test_a_public_address_needs_a_key_or_the_flag(embedded):
    public = ("--host", "0.0.0.0")
    refused = embedded.run("serve", "--port", 0, *public)
    assert refused.returncode == 1
    assert "--allow-anonymous" in refused.stderr

    api = embedded.serve(*public, "--allow-anonymous", workers=0, allowed_hosts="Lab.example, b")
    assert api.http.get("/v1/jobs", headers={"Host": "lab.example:80"}).status_code == 200
    refusal(api.http.get("/v1/jobs", headers={"Host": "other.example"}), 403)
    api.stop()

    embedded.add_key("ann")
    api = embedded.serve(*public, workers=0)
    embedded.run("keys", "remove", "ann")
    refusal(api.http.get("/v1/jobs"), 401)
