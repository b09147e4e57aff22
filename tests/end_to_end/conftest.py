from tests.support.fixtures import (  # noqa: F401
    backend,
    deployment,
    embedded,
    own_postgres,
    own_redis,
    small_disk,
)
