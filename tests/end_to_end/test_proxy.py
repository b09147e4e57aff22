"""Behind a real nginx on the same host."""

import re

import httpx
import pytest

from service.client import Client
from tests.support.deployment import bearer, refusal
from tests.support.proxies import OwnNginx, manual_location
from tests.support.uploads import short_job, standing_wave

pytestmark = pytest.mark.slow

PASS = "proxy_pass http://127.0.0.1:8000/;"
LOCATIONS = {
    "manual": manual_location(),
    "bare": f"location /carleman/ {{ {PASS} }}",
    "one header": f"""location /carleman/ {{
        {PASS} proxy_http_version 1.1; proxy_set_header X-Real-IP $remote_addr;
    }}""",
}


def status(proxy, **headers):
    return httpx.get(f"{proxy.url}/carleman/v1/jobs", headers=headers, trust_env=False).status_code


def test_a_forwarded_request_is_not_local_until_the_operator_says_so(embedded):
    closed = embedded.serve(workers=0)
    assert closed.http.get("/v1/jobs").status_code == 200
    for location in LOCATIONS.values():
        with OwnNginx(closed, location) as proxy:
            assert status(proxy) == status(proxy, host="localhost") == 403
    closed.stop()

    allowed = embedded.serve(workers=0, allowed_hosts="lab.example")
    for location in LOCATIONS.values():
        with OwnNginx(allowed, location) as proxy:
            assert status(proxy, host="lab.example") == 200


def test_removing_the_last_key_opens_nothing(deployment):
    key = deployment.add_key("ann")
    api = deployment.serve("--allow-anonymous", workers=0, allowed_hosts="lab.example")
    with OwnNginx(api, LOCATIONS["bare"]) as proxy:
        assert (status(proxy), status(proxy, **bearer(key))) == (401, 200)
        assert deployment.run("keys", "open").returncode == 2
        assert "keys open" in deployment.run("keys", "remove", "ann").stderr
        assert status(proxy) == status(proxy, **bearer(key)) == 401

        api.stop()
        api = deployment.serve("--allow-anonymous", workers=0, port=api.port)
        assert "stays closed" in api.log
        assert status(proxy) == 401
        refusal(api.http.get("/v1/jobs"), 401)

        assert deployment.run("keys", "open").returncode == 0
        assert (api.http.get("/v1/jobs").status_code, status(proxy)) == (200, 403)


def test_everything_works_under_a_path_prefix(embedded):
    key = embedded.add_key("ann")
    with (
        OwnNginx(embedded.serve(), manual_location()) as proxy,
        httpx.Client(
            base_url=f"{proxy.url}/carleman", headers=bearer(key), trust_env=False
        ) as http,
        Client(str(http.base_url), key) as client,
    ):
        files = standing_wave(samples=30_000, cells=24)  # more than nginx takes by default
        *_, job = client.follow(
            client.submit(files["problem"][1], files["measurement"][1], "f.csv")
        )
        assert client.result(job).potential == pytest.approx(1, abs=0.05)
        assert http.get(job["links"]["iterates"]).status_code == 200

        accepted = http.post("/v1/jobs", files=short_job(), timeout=None)
        assert http.get(accepted.url.join(accepted.headers["location"])).status_code == 200
        assert http.get("/v1/jobs/", follow_redirects=True).json()["jobs"]

        for path in ("/", "/docs"):
            page = http.get(path)
            addresses = re.findall(r"""(?:href=|src=|url: )["']([^"'#]+)""", page.text)
            assert len(addresses) >= 3
            assert {http.get(page.url.join(to)).status_code for to in addresses} == {200}
