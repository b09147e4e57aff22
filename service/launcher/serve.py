"""Start everything in order, and end it in reverse."""

import ipaddress
import logging
import os
import signal
import socket
import stat
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

import uvicorn

from service.launcher.children import Child
from service.launcher.folder import own_folder
from worker.main import worker_name
from worker.settings import ServiceSettings, SetupError
from worker.store.database import Database
from worker.store.keys import CLOSED_WITHOUT_KEYS, KeyStore
from worker.store.schema import migrate

logger = logging.getLogger(__name__)


def run_service(
    settings: ServiceSettings, host: str, port: int, workers: int, allow_anonymous: bool
) -> None:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with ExitStack() as stack:
        owns_folder = settings.database_url is None or settings.redis_url is None
        if owns_folder:
            stack.enter_context(own_folder(settings))
        database = Database(settings)
        stack.callback(database.close)
        migrate(database)

        family, address = _resolve(host, port)
        allow_anonymous |= ipaddress.ip_address(address[0]).is_loopback
        keys = KeyStore(database)
        if not (allow_anonymous or keys.names()):
            raise SetupError(
                f"Listening on {host} with no access key would let anyone on the network use this "
                "service. Run `carleman keys add NAME` first, or pass --allow-anonymous."
            )
        if not (keys.names() or keys.identify(None).is_open):
            logger.warning(CLOSED_WITHOUT_KEYS)
        listener = stack.enter_context(_listen(family, address))

        if settings.redis_url is None:
            stack.enter_context(_valkey(settings, stop))
        if workers:
            name = worker_name(settings.folder_id if owns_folder else os.getpid())
            worker = Child(settings, stop, "service.launcher.worker", str(workers), name)
            stack.enter_context(worker)

        # Imported only now, while the children start.
        from service.api.app import create_app
        from service.api.parts import Parts

        parts = Parts(settings, database, allow_anonymous)
        stack.callback(parts.close)
        config = uvicorn.Config(
            create_app(parts),
            log_config=None,
            log_level="info" if settings.log_level == "debug" else "warning",
            access_log=settings.log_level == "debug",
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=3,
            ws="none",
        )
        if not stop.is_set():
            _Server(config, stop, parts.closing).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, *to_set_on_exit: threading.Event) -> None:
        super().__init__(config)
        self._to_set_on_exit = to_set_on_exit

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        for listener in sockets or ():
            host, port = listener.getsockname()[:2]
            print(f"Serving on http://{f'[{host}]' if ':' in host else host}:{port}", flush=True)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        for event in self._to_set_on_exit:
            event.set()
        super().handle_exit(sig, frame)


def _resolve(host: str, port: int) -> tuple[socket.AddressFamily, tuple[str, int]]:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise SetupError(f"--host {host} is not an address of this machine.") from None
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, (str(address[0]), port)


def _listen(family: socket.AddressFamily, address: tuple[str, int]) -> socket.socket:
    try:
        return socket.create_server(address, family=family, backlog=2048)
    except OSError as error:
        raise SetupError(
            f"Cannot listen on {address[0]} port {address[1]}: {os.strerror(error.errno or 0)}. "
            "Choose another with --port or --host."
        ) from None


@contextmanager
def _valkey(settings: ServiceSettings, stop: threading.Event) -> Iterator[None]:
    path = settings.valkey_socket
    borrowed = path.parent != settings.data_dir
    if borrowed:
        path.parent.mkdir(mode=0o700, exist_ok=True)
        found = path.parent.lstat()
        if found.st_uid != os.getuid() or found.st_mode != stat.S_IFDIR | 0o700:
            raise SetupError(f"{path.parent} is not a private folder of this user. Remove it.")
    path.unlink(missing_ok=True)
    try:
        with Child(settings, stop, "service.launcher.valkey", str(path)):
            deadline = time.monotonic() + 10
            while not path.exists() and time.monotonic() < deadline and not stop.wait(0.01):
                pass
            yield
    finally:
        if borrowed:
            with suppress(OSError):
                path.parent.rmdir()
