import re

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from carleman_engine import __version__


def test_health_and_readiness(api, shared):
    assert api.http.get("/healthz").json() == {"status": "ok", "version": __version__}
    ready = {"status": "ready", "database": True, "redis": True, "workers": 1}
    assert api.http.get("/readyz").json() == ready


def test_metrics_count_jobs_and_replies_and_name_no_job(api, solved):
    text = api.http.get("/metrics").text
    values = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert values["carleman_jobs", "successful"] >= 1
    assert values["carleman_http_requests_total", "submit_job", "202"] >= 1
    assert values["carleman_database_up",] == values["carleman_redis_up",] == 1
    assert solved not in text


def test_the_docs_need_no_other_server(api):
    addresses = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", api.http.get("/docs").text)
    assert len(addresses) >= 3
    for address in addresses:
        assert re.fullmatch(r"\w[\w./-]+", address)
        assert api.http.get(address).status_code == 200


def test_the_example_in_the_docs_works(api):
    operation = api.http.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]
    example = operation["requestBody"]["content"]["application/json"]["example"]
    job = api.ended(api.http.post("/v1/jobs", json=example).json()["id"])
    assert job["warnings"] == []
    np.testing.assert_allclose(api.get(job["id"], "/result")["potential"], 1, atol=0.05)


def test_every_reply_in_the_docs_is_typed(api):
    for path, operations in api.http.get("/openapi.json").json()["paths"].items():
        for operation in operations.values():
            for status, reply in operation["responses"].items():
                schemas = [media.get("schema") for media in reply.get("content", {}).values()]
                assert status == "204" or (schemas and all(schemas)), (path, status)
