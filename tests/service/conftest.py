import pytest

from tests.support.deployment import Deployment
from tests.support.fixtures import BACKENDS, backend_settings
from tests.support.uploads import short_job


@pytest.fixture(scope="session", params=BACKENDS)
def shared(request, tmp_path_factory):
    """One deployment with default settings for all the tests that leave it as they found it."""
    with (
        backend_settings(request.param) as settings,
        Deployment(tmp_path_factory.mktemp("shared"), **settings) as deployment,
    ):
        yield deployment


@pytest.fixture(scope="session")
def api(shared):
    return shared.serve().await_workers()


@pytest.fixture(scope="session")
def solved(api):
    """The id of a successful job."""
    return api.ended(api.submit(short_job()))["id"]
