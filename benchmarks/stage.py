"""A fresh deployment for a benchmark of the service, with servers of its own."""

import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.deployment import Deployment
from tests.support.servers import OwnPostgres, OwnRedis, postgresql_programs

EMBEDDED, SERVERS = "SQLite, Valkey", "PostgreSQL, Redis"
BACKENDS = [EMBEDDED] + [SERVERS] * (postgresql_programs() is not None)


@contextmanager
def staged(backend, **settings):
    """The deployment, and its Redis server if that is not the embedded one."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="carleman-")))
        redis = None
        if backend == SERVERS:
            postgres, redis = stack.enter_context(OwnPostgres()), stack.enter_context(OwnRedis())
            settings |= {"database_url": postgres.url, "redis_url": redis.url}
        yield stack.enter_context(Deployment(folder, **settings)), redis
