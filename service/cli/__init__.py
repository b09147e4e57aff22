"""The `carleman` command."""

from service.cli.entry import main

__all__ = ["main"]
