"""The launcher's worker: `python -m service.launcher.worker CONCURRENCY NAME`."""

import os
import signal
import sys

from service.launcher.lifeline import when_launcher_ends

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback for Ctrl-C during the imports
    when_launcher_ends(lambda: os.kill(os.getpid(), signal.SIGTERM))

    from worker.logs import configure_logging
    from worker.main import run_worker
    from worker.settings import load_settings

    settings = load_settings()
    configure_logging(settings.log_level)
    run_worker(settings, int(sys.argv[1]), sys.argv[2])
