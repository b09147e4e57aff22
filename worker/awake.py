"""Time limits must not count a pause of the process, such as a laptop's sleep or a frozen VM."""

import time

_LONGEST_STEP = 1.0


class Stopwatch:
    """Read it more than once a second: a longer gap is taken for a pause, and counts as one."""

    def __init__(self) -> None:
        self._read_at = time.monotonic()
        self._seconds = 0.0

    def seconds(self) -> float:
        before, self._read_at = self._read_at, time.monotonic()
        self._seconds += min(self._read_at - before, _LONGEST_STEP)
        return self._seconds
