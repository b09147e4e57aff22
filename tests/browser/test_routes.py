"""The page's own routes. They need no browser."""

import pytest

from service.examples import NAMES, find_example
from tests.support.deployment import Deployment


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("service")) as deployment:
        yield deployment.serve(workers=0).http


def test_the_page_may_load_only_its_own_files(http):
    assert "default-src 'self'" in http.get("/").headers["Content-Security-Policy"]
    assert http.get("/").headers["X-Content-Type-Options"] == "nosniff"
    assert http.get("/static/job/view.js").headers["Content-Type"].startswith("text/javascript")


def test_each_listed_example_can_be_fetched(http):
    listed = http.get("/examples").json()
    assert tuple(entry["name"] for entry in listed) == NAMES
    for entry in listed:
        example = find_example(entry["name"])
        assert http.get(entry["problem"]).content == example.problem.read_bytes()
        assert http.get(entry["measurement"]).content == example.measurement.read_bytes()


@pytest.mark.parametrize(
    "path",
    ["/static/%2e%2e/routes.py", "/static/job", "/examples/%2e%2e/LICENSE", "/examples/paper/x"],
)
def test_no_other_file_is_served(http, path):
    assert http.get(path).status_code == 404
