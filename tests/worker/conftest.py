import pytest

from tests.support.fixtures import backend, own_postgres, own_redis, small_disk  # noqa: F401
from worker.settings import ServiceSettings
from worker.store.database import Database
from worker.store.schema import migrate


@pytest.fixture
def settings(tmp_path, backend):  # noqa: F811
    return ServiceSettings(**{"data_dir": tmp_path, "database_url": None} | backend)


@pytest.fixture
def empty_database(settings):
    database = Database(settings)
    yield database
    database.close()


@pytest.fixture
def database(empty_database):
    migrate(empty_database)
    return empty_database
