"""PostgreSQL and Redis: servers of a test's own, and private corners of shared ones."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import redis
from sqlalchemy import make_url

from service.launcher.valkey import server_program
from tests.support.processes import Process, free_port, until
from worker.store.postgresql import libpq_parameters

SHARED_DATABASE = os.environ.get("CARLEMAN_TEST_DATABASE_URL")
SHARED_REDIS = os.environ.get("CARLEMAN_TEST_REDIS_URL")


def postgresql_programs():
    """The folder of initdb and postgres, or None."""
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=0
    )
    return Path(found).resolve().parent if found else None


def administer(url, statement):
    with psycopg.connect(**libpq_parameters(make_url(url)), autocommit=True) as connection:
        connection.execute(statement)


@contextmanager
def private_database(server_url, options=""):
    name = f"carleman_test_{uuid.uuid4().hex}"
    administer(server_url, f"CREATE DATABASE {name} {options}")
    try:
        yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        administer(server_url, f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def private_prefix(redis_url):
    prefix = f"carleman-test-{uuid.uuid4().hex}"
    try:
        yield prefix
    finally:
        with redis.Redis.from_url(redis_url) as client:
            for key in client.scan_iter(f"*{prefix}*"):
                client.delete(key)


def system_program(name):
    """Debian keeps servers in /usr/sbin, which is not on every user's path."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")


class OwnServer:
    def __enter__(self):
        # Not under pytest's folder, which only its owner may enter.
        self.folder = Path(tempfile.mkdtemp(prefix="carleman-server-"))
        self.port = free_port()
        self.options = {}
        self.prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.process.wake()
        self.stop()
        self.process.kill()
        shutil.rmtree(self.folder)

    def prepare(self):
        pass

    def give_up_root(self):
        """PostgreSQL and PgBouncer refuse to run as root."""
        self.options = {"cwd": self.folder}
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
            self.options["user"] = "nobody"

    def start(self):
        self.process = Process(self.command(), self.folder / "log", **self.options)
        until(self.answers, f"{type(self).__name__} to start", 60)

    def stop(self):
        self.process.stop(signal.SIGINT)

    def answers(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True


class OwnRedis(OwnServer):
    """It keeps nothing on disk, so each start is an empty one."""

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        listening = ["--bind", "127.0.0.1", "--port", self.port]
        return [server_program(), *listening, "--save", "", "--dir", self.folder]

    def answers(self):
        with suppress(redis.ConnectionError), redis.Redis.from_url(self.url) as client:
            return client.ping()


class OwnPostgres(OwnServer):
    @property
    def url(self):
        return f"postgresql://carleman@127.0.0.1:{self.port}/postgres"

    def prepare(self):
        self.give_up_root()
        initdb = [postgresql_programs() / "initdb", "--no-sync", "--auth=trust", "--no-locale"]
        subprocess.run(
            [*initdb, "--encoding=UTF8", "--username=carleman", self.folder / "data"],
            check=True,
            capture_output=True,
            **self.options,
        )

    def command(self):
        listening = ["-h", "127.0.0.1", "-p", self.port, "-k", self.folder]
        return [postgresql_programs() / "postgres", "-D", self.folder / "data", *listening]

    def answers(self):
        with suppress(psycopg.OperationalError):
            administer(self.url, "SELECT 1")
            return True
