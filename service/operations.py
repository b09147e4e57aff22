"""What each of the commands in `service.admin` does."""

import shlex
import sys
from argparse import Namespace
from datetime import UTC, datetime

from carleman_engine.runtime import machine
from worker.settings import ServiceSettings, SetupError
from worker.store import schema
from worker.store.address import database_url
from worker.store.database import Database
from worker.store.keys import CLOSED_WITHOUT_KEYS, KeyStore

_LONGEST_NAME = 100


class Refused(Exception):
    """The command's arguments cannot be used. The message names the remedy."""


def serve(settings: ServiceSettings, args: Namespace) -> None:
    from service.launcher.serve import run_service

    workers = _default_concurrency() if args.workers is None else args.workers
    run_service(settings, args.host, args.port, workers, args.allow_anonymous)


def worker(settings: ServiceSettings, args: Namespace) -> None:
    from worker.live import LiveBoard
    from worker.main import run_worker, worker_name

    if not args.check:
        run_worker(settings, args.concurrency or _default_concurrency())
    elif not any(name.startswith(worker_name("")) for name in LiveBoard(settings).workers() or ()):
        raise SetupError("No worker on this host has reported to Redis lately.")


def migrate(settings: ServiceSettings, args: Namespace) -> None:
    schema.migrate(Database(settings))
    print("The database is up to date.", file=sys.stderr)


def backup(settings: ServiceSettings, args: Namespace) -> None:
    from service.cli.outputs import replacing
    from worker.store.backup import is_in_use, write_backup

    url = database_url(settings)
    if args.file.is_dir() or not args.file.parent.is_dir():
        raise Refused(f"Cannot write {args.file}. Name a file in a folder that exists.")
    if is_in_use(url, args.file):
        raise Refused(f"{args.file} is part of the database itself. Choose another name.")
    with replacing(args.file) as draft:
        write_backup(url, draft, settings.database_timeout_seconds)
    print(f"Saved {args.file.stat().st_size / 1e6:,.1f} MB as {args.file}.", file=sys.stderr)


def add_key(settings: ServiceSettings, args: Namespace) -> None:
    if not (args.name.strip() and args.name.isprintable() and len(args.name) <= _LONGEST_NAME):
        raise Refused(f"A key's name is 1 to {_LONGEST_NAME} printable characters.")
    keys = _keys(settings)
    key = keys.add(args.name)
    if key is None:
        raise Refused(f"A key named {args.name!r} exists. `carleman keys rotate` replaces it.")
    print(key)
    if hidden := keys.ownerless_jobs():
        print(
            f"warning: No key can see the {_jobs(hidden)} submitted without one. Nothing is "
            f"deleted: `{_adopt_command(args)}` gives such jobs to this key.",
            file=sys.stderr,
        )


def adopt_key(settings: ServiceSettings, args: Namespace) -> None:
    count = _keys(settings, having=args.name).adopt(args.name)
    print(f"Gave {_jobs(count)} without an owner to {args.name!r}.", file=sys.stderr)


def rotate_key(settings: ServiceSettings, args: Namespace) -> None:
    print(_keys(settings, having=args.name).rotate(args.name))


def remove_key(settings: ServiceSettings, args: Namespace) -> None:
    keys = _keys(settings, having=args.name)
    keys.remove(args.name)
    if not keys.names():
        print(CLOSED_WITHOUT_KEYS, file=sys.stderr)


def reopen(settings: ServiceSettings, args: Namespace) -> None:
    if not _keys(settings).open():
        raise Refused("A key exists. Remove each one that `carleman keys list` shows first.")
    print("The service takes requests without a key.", file=sys.stderr)


def list_keys(settings: ServiceSettings, args: Namespace) -> None:
    for name, created in _keys(settings).names().items():
        print(f"{name}\t{datetime.fromtimestamp(created, UTC):%Y-%m-%dT%H:%M:%SZ}")


def _keys(settings: ServiceSettings, having: str | None = None) -> KeyStore:
    database = Database(settings)
    schema.migrate(database)
    keys = KeyStore(database)
    if having is not None and having not in keys.names():
        raise Refused(f"No key is named {having!r}. `carleman keys list` shows the names.")
    return keys


def _adopt_command(args: Namespace) -> str:
    folder = ["--data-dir", str(args.data_dir)] if args.data_dir else []
    name = ["--", args.name] if args.name.startswith("-") else [args.name]
    return shlex.join(["carleman", "keys", "adopt", *folder, *name])


def _jobs(count: int) -> str:
    return f"{count:,} job{'' if count == 1 else 's'}"


def _default_concurrency() -> int:
    return min(machine.core_count(), 4)
