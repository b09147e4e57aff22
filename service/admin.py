"""The commands that run the service. Slow imports wait until one of them is chosen."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]

_DEFAULT_COUNT = "(default: one for each core, at most 4)"
_NEEDS_POSIX = (
    "`carleman {}` needs Linux or macOS. On Windows, run it in WSL 2 or with Docker Compose. "
    "`carleman solve` needs no service, and `carleman submit --url` reaches one elsewhere."
)


def add_commands(subparsers: "Commands") -> None:
    add = _command(subparsers, "serve", "run the web page, the HTTP API and a worker").add_argument
    add("--host", default="127.0.0.1", help="address to listen on (default: 127.0.0.1)")
    add("--port", type=_whole(0, 65535), default=8000, help="0 picks a free one (default: 8000)")
    add(
        "--workers",
        type=_whole(0, 256),
        metavar="N",
        help=f"jobs run at once, besides one short job; 0 runs only the API {_DEFAULT_COUNT}",
    )
    add(
        "--allow-anonymous",
        action="store_true",
        help="listen beyond this machine although no access key exists",
    )

    add = _command(subparsers, "worker", "run jobs for a service, here or elsewhere").add_argument
    add(
        "--concurrency",
        type=_whole(1, 256),
        metavar="N",
        help=f"jobs run at once, besides one short job {_DEFAULT_COUNT}",
    )
    add("--check", action="store_true", help="only tell whether a worker is up on this host")

    _command(subparsers, "migrate", "create the database's tables, or bring them up to date")

    purpose = "copy the database to a file, also while the service runs"
    _command(subparsers, "backup", purpose).add_argument("file", type=Path, metavar="FILE")

    keys = subparsers.add_parser("keys", help="manage access keys")
    actions = keys.add_subparsers(metavar="ACTION", required=True)
    _command(actions, "list", "show the keys' names", "list_keys")
    _command(actions, "open", "let requests in without a key again, once none is left", "reopen")
    for action, purpose in {
        "add": "make a key and print it; from then on every request needs one",
        "adopt": "give a key the jobs that were submitted without one",
        "rotate": "replace a key and print the new one, which keeps its jobs",
        "remove": "withdraw a key; the service stays closed without any",
    }.items():
        _command(actions, action, purpose, f"{action}_key").add_argument("name", metavar="NAME")


def _command(
    subparsers: "Commands", name: str, purpose: str, function: str | None = None
) -> argparse.ArgumentParser:
    parser = subparsers.add_parser(name, help=purpose, description=purpose)
    parser.add_argument(
        "--data-dir",
        type=Path,
        metavar="D",
        help="folder of the embedded database "
        "(default: CARLEMAN_DATA_DIR, or ~/.local/share/carleman)",
    )
    parser.set_defaults(run=lambda args: _run(function or name, args))
    return parser


def _whole(low: int, high: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"give a whole number from {low} to {high}")
        return int(text)

    return parse


def _run(function: str, args: argparse.Namespace) -> int:
    if function in ("serve", "worker") and sys.platform == "win32":
        return _complain(_NEEDS_POSIX.format(function), 1)

    from service import operations
    from worker.logs import configure_logging
    from worker.settings import SetupError, load_settings
    from worker.store.errors import DatabaseUnavailable, RightMissing, StorageFull, UnstorableText

    try:
        settings = load_settings(data_dir=args.data_dir)
        configure_logging(settings.log_level)
        getattr(operations, function)(settings, args)
    except (operations.Refused, UnstorableText) as error:
        return _complain(str(error), 2)
    except SetupError as error:
        return _complain(str(error), 1)
    except StorageFull:
        return _complain("The database's disk is full. Free some room and try again.", 1)
    except RightMissing as error:
        remedy = "Grant it SELECT, INSERT, UPDATE and DELETE on carleman's tables."
        return _complain(f"The database's user lacks a right: {error}. {remedy}", 1)
    except DatabaseUnavailable as error:
        remedy = "Check CARLEMAN_DATABASE_URL, or the data folder if that is not set."
        return _complain(f"The database is not available: {error}. {remedy}", 1)
    return 0


def _complain(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
