"""With no access key. Every request goes to the test's own service; only its headers differ."""

import pytest

from tests.support.deployment import refusal
from tests.support.uploads import short_job


@pytest.mark.parametrize("path", ["/", "/v1/jobs", "/metrics"])
@pytest.mark.parametrize(
    "host",
    ["other.example", "localhost.other.example", "other.example@localhost", "[", "192.0.2.1"],
)
def test_a_foreign_host_is_refused(api, path, host):
    assert "ALLOWED_HOSTS" in refusal(api.http.get(path, headers={"Host": host}), 403)["detail"]


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "127.0.0.1:9000", "[::1]:9000"])
def test_loopback_names_pass_on_any_port(api, host):
    assert api.http.get("/v1/jobs", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_a_write_from_another_origin_is_refused(api, solved, headers):
    refusal(api.http.post("/v1/jobs", files=short_job(), headers=headers), 403)
    refusal(api.http.delete(f"/v1/jobs/{solved}", headers=headers), 403)
    reply = api.http.get(f"/v1/jobs/{solved}", headers=headers)
    assert reply.status_code == 200
    assert "access-control-allow-origin" not in reply.headers


def test_a_write_from_the_own_page_passes(api):
    assert api.submit(short_job(), origin=api.url, sec_fetch_site="same-origin")
