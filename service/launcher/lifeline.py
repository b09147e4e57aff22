"""How a child learns that its launcher has stopped, or was killed."""

import os
import threading
from collections.abc import Callable


def when_launcher_ends(action: Callable[[], object]) -> None:
    def wait() -> None:
        os.read(0, 1)  # nothing is ever written: this returns when the pipe closes
        action()

    threading.Thread(target=wait, name="lifeline", daemon=True).start()
