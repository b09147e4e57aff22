import signal

import httpx
import numpy as np
import pytest

from tests.support.uploads import (
    lasting_job,
    solved_by_command,
    standing_wave,
    without_times,
)


def test_submit_follow_fetch_restart_and_fetch_again(deployment):
    api = deployment.serve()
    files = standing_wave(potential=2.0)
    job_id, lasting = api.submit(files), api.submit(lasting_job())
    progress = api.under_way(lasting)["progress"]
    assert progress["phase"] == "carleman"
    assert progress["misfit"] >= 0
    api.ended(job_id)
    result = api.get(job_id, "/result")
    np.testing.assert_allclose(result["potential"], 2, rtol=0.01)
    assert without_times(result) == solved_by_command(deployment, files)

    # An open stream does not hold the shutdown up.
    with api.http.stream("GET", f"/v1/jobs/{lasting}/events") as stream:
        assert api.stop(signal.SIGTERM) == 0
        assert b"event: progress" in stream.read()
    assert api.family() == []
    with pytest.raises(httpx.TransportError):
        api.http.get("/healthz")

    again = deployment.serve(workers=0, port=api.port)
    assert again.get(job_id, "/result") == result
    assert again.get(lasting)["status"] == "accepted"
    assert "Traceback" not in deployment.log


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_2d_job_equals_the_command(deployment, method):
    api = deployment.serve()
    files = standing_wave(2, method=method, cells=16, max_iterations=3)
    job_id = api.ended(api.submit(files))["id"]
    assert without_times(api.get(job_id, "/result")) == solved_by_command(deployment, files)
    assert np.shape(api.get(job_id, "/result")["potential"]) == (17, 17)
    iterate = api.get(job_id, "/iterates/1")  # the start of `auto` has a grid of its own
    assert np.shape(iterate["potential"]) == tuple(map(len, iterate["axes"]))
    assert api.http.get(f"/v1/jobs/{job_id}/plot.png").status_code == 200
