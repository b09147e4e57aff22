"""The container files, as far as they can be tried with no Docker engine."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.deployment import Service
from tests.support.processes import Process, free_port, not_installed, until
from tests.support.uploads import short_job

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def test_only_the_api_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}
    assert COMPOSE["networks"]["backend"]["internal"]
    assert SERVICES["postgres"]["networks"] == SERVICES["redis"]["networks"] == ["backend"]
    assert re.findall(r"(?m)^USER (\w+)", (ROOT / "Dockerfile").read_text()) == ["10001"]


@pytest.mark.slow
def test_compose_accepts_its_file():
    program = shutil.which("docker-compose") or not_installed("docker-compose")
    assert subprocess.run([program, "config", "-q"], cwd=ROOT).returncode == 0


@pytest.mark.slow
def test_the_files_own_commands_run_a_job(embedded, own_postgres, own_redis):
    port = free_port()
    local = {
        "postgres:5432/carleman": f"127.0.0.1:{own_postgres.port}/postgres",
        "redis:6379": f"127.0.0.1:{own_redis.port}",
        "5432": str(own_postgres.port),
        "6379": str(own_redis.port),
        "8000": str(port),
    }

    def here(text):
        """With each variable's default, and this machine's addresses."""
        text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)
        return re.sub("|".join(local), lambda match: local[match[0]], text)

    def environment(name):
        given = SERVICES[name].get("environment", {})
        return embedded.environment() | {"PATH": PATH} | {k: here(v) for k, v in given.items()}

    def start(kind, name):
        command = map(here, SERVICES[name]["command"])
        process = kind(command, embedded.folder / f"{name}.log", env=environment(name))
        embedded.processes.append(process)
        return process

    def healthy(name):
        command = [here(word) for word in SERVICES[name]["healthcheck"]["test"][1:]]
        return subprocess.run(command, env=environment(name), capture_output=True).returncode == 0

    assert healthy("postgres") and healthy("redis")
    assert start(Process, "migrate").popen.wait() == 0
    assert not healthy("api") and not healthy("worker")
    api = start(Service, "api").listening()
    start(Process, "worker")
    until(lambda: healthy("api") and healthy("worker"), "the health checks")
    api.ended(api.submit(short_job()))
    assert api.http.get("/v1/jobs", headers={"Host": "other.example"}).status_code == 403
    assert not embedded.settings["data_dir"].exists()
