"""A command on a pseudo-terminal."""

import os
import pty
import subprocess
from contextlib import suppress

from tests.support.deployment import CARLEMAN


def on_terminal(line):
    """The exit status, and all that was drawn."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    command = [*CARLEMAN, *line.split()]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        drawn = b""
        with suppress(OSError):  # how Linux tells that the other end was closed
            while chunk := os.read(ours, 65536):
                drawn += chunk
    os.close(ours)
    return process.returncode, drawn.decode()
