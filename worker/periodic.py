"""Work repeated in a background thread."""

import logging
from collections.abc import Callable
from threading import Event, Thread

logger = logging.getLogger(__name__)


def repeat(action: Callable[[], object], seconds: float, stop: Event) -> None:
    def loop() -> None:
        while not stop.wait(seconds):
            try:
                action()
            except Exception:  # a loop that died would lose jobs without a word
                logger.exception("%s failed, and will run again", action.__qualname__)
                stop.wait(1)

    Thread(target=loop, name=action.__qualname__, daemon=True).start()
