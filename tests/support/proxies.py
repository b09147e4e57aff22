"""nginx and PgBouncer, in front of a test's own servers."""

import re
from pathlib import Path

from tests.support.processes import not_installed
from tests.support.servers import OwnServer, system_program

_MANUAL = Path(__file__).parents[2] / "docs/doing/deployment.md"


def _program(name):
    return system_program(name) or not_installed(name)


def manual_location():
    """The manual's own nginx block, which serves under /carleman/."""
    return re.search(r"```nginx\n(.*?)```", _MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]


class OwnNginx(OwnServer):
    def __init__(self, service, location):
        self.program = _program("nginx")
        self.location = location.replace("127.0.0.1:8000", f"127.0.0.1:{service.port}")

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def prepare(self):
        self.give_up_root()
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        server = f"server {{ listen 127.0.0.1:{self.port}; {self.location} }}"
        (self.folder / "nginx.conf").write_text(
            f"daemon off; pid pid; events {{}} http {{ access_log off; {folders} {server} }}"
        )

    def command(self):
        return [self.program, "-p", self.folder, "-c", "nginx.conf", "-e", "stderr"]


class OwnPgBouncer(OwnServer):
    """With its defaults, but for the pool's mode."""

    def __init__(self, postgres, mode):
        self.program = _program("pgbouncer")
        self.postgres, self.mode = postgres, mode

    @property
    def url(self):
        return self.postgres.url.replace(f":{self.postgres.port}/", f":{self.port}/")

    def prepare(self):
        self.give_up_root()
        (self.folder / "users").write_text('"carleman" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.postgres.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\n"
            f"unix_socket_dir =\nauth_type = trust\nauth_file = users\npool_mode = {self.mode}\n"
        )

    def command(self):
        return [self.program, "pgbouncer.ini"]

    def stop(self):
        self.process.kill()  # it would wait for its clients to leave
