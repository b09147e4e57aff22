"""schemathesis against the service's own OpenAPI document."""

import subprocess
import sys

import pytest

from tests.support.fixtures import BACKENDS
from tests.support.uploads import short_job

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
]
# Random ids would only ever see 404, so the routes that read are also run on a real job.
REAL_JOB = '[parameters]\n"path.id" = "{}"\n'


@pytest.mark.slow
@pytest.mark.parametrize("job", ["any", "successful"])
@pytest.mark.parametrize("backend", BACKENDS[-1:], indirect=True)  # each takes minutes
def test_no_500_and_no_undocumented_reply(deployment, job):
    # Some generated requests wait for their job, and some of those jobs would be long.
    api = deployment.serve(**{"max_job_seconds": 1} if job == "any" else {})
    job_id = api.post(short_job(), prefer="wait=170").json()["id"]
    config = deployment.folder / "schemathesis.toml"
    config.write_text(REAL_JOB.format(job_id) if job == "successful" else "")
    only = ["--include-method", "GET"] if job == "successful" else []
    options = ["--checks", ",".join(CHECKS), "--seed", "1", "--max-examples", "50", *only]
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", config, "run", *options]
    run = subprocess.run(
        [*command, "--request-timeout", "120", f"{api.url}/openapi.json"],
        cwd=deployment.folder,
        capture_output=True,
        text=True,
    )
    print(run.stdout[-8000:], run.stderr)
    assert run.returncode == 0
    assert 'route="get_result",status="200"' in api.http.get("/metrics").text or job == "any"
    assert "Traceback" not in api.log
