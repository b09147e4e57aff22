"""An engine process's line to its parent."""

import os
from multiprocessing.connection import Connection
from queue import SimpleQueue
from threading import Thread

from worker.processes.messages import Call, UseThreads


class Link:
    def __init__(self) -> None:
        self.calls: SimpleQueue[Call] = SimpleQueue()
        self.threads = 1
        """This process's share of the cores."""

    def open(self, descriptor: int) -> None:
        self._pipe = Connection(descriptor)
        Thread(target=self._listen, daemon=True).start()

    def send(self, message: object) -> None:
        try:
            self._pipe.send(message)
        except OSError:
            os._exit(0)

    def _listen(self) -> None:
        try:
            while True:
                message = self._pipe.recv()
                if isinstance(message, UseThreads):
                    self.threads = message.count
                else:
                    self.calls.put(message)
                del message  # an upload must not stay in memory until the next one
        finally:
            # The parent is gone. Leave at once, even from the middle of a solve.
            os._exit(0)


parent = Link()
