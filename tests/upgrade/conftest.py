from tests.support.fixtures import backend, deployment  # noqa: F401
