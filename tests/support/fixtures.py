"""Fixtures that run a test on SQLite with the embedded Valkey, and on PostgreSQL with Redis."""

from contextlib import contextmanager

import pytest

from tests.support import servers
from tests.support.deployment import Deployment
from tests.support.disks import small_disk_at
from tests.support.processes import not_installed

BACKENDS = ["embedded"] + ["servers"] * bool(servers.SHARED_DATABASE and servers.SHARED_REDIS)
QUICK = {"lease_seconds": 4, "sweep_seconds": 0.2}


@contextmanager
def backend_settings(backend):
    if backend == "embedded":
        yield {}
        return
    with (
        servers.private_database(servers.SHARED_DATABASE) as url,
        servers.private_prefix(servers.SHARED_REDIS) as prefix,
    ):
        yield {"database_url": url, "redis_url": servers.SHARED_REDIS, "redis_prefix": prefix}


@pytest.fixture(params=BACKENDS)
def backend(request):
    with backend_settings(request.param) as settings:
        yield settings


@pytest.fixture
def deployment(tmp_path, backend):
    with Deployment(tmp_path, **QUICK, **backend) as deployment:
        yield deployment


@pytest.fixture
def embedded(tmp_path):
    with Deployment(tmp_path, **QUICK) as deployment:
        yield deployment


@pytest.fixture
def own_redis():
    with servers.OwnRedis() as server:
        yield server


@pytest.fixture
def own_postgres():
    if servers.postgresql_programs() is None:
        not_installed("PostgreSQL")
    with servers.OwnPostgres() as server:
        yield server


@pytest.fixture
def small_disk(tmp_path):
    """As the data folder of `embedded`."""
    with small_disk_at(tmp_path / "data") as folder:
        yield folder
