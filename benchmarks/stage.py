"""A fresh deployment for a benchmark of the service, with servers of its own."""

import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.support.deployment import Deployment
from tests.support.servers import OwnPostgres, OwnRedis, postgresql_programs

EMBEDDED, SERVERS = "SQLite, Valkey", "PostgreSQL, Redis"
BACKENDS = [EMBEDDED] + [SERVERS] * (postgresql_programs() is not None)


class Stage(NamedTuple):
    deployment: Deployment
    postgres: OwnPostgres | None
    redis: OwnRedis | None


@contextmanager
def staged(backend, **settings):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="carleman-")))
        postgres = redis = None
        if backend == SERVERS:
            postgres, redis = stack.enter_context(OwnPostgres()), stack.enter_context(OwnRedis())
            settings |= {"database_url": postgres.url, "redis_url": redis.url}
        yield Stage(stack.enter_context(Deployment(folder, **settings)), postgres, redis)
