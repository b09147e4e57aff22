"""The main loop of an engine process: `python -m worker.processes.child ROLE DESCRIPTOR`."""

import gc
import pkgutil
import signal
import sys
import traceback

from carleman_engine.errors import InputError
from worker.processes.link import parent
from worker.processes.messages import Call, EngineFault, Raised, Returned


def answer(call: Call) -> Returned | Raised:
    try:
        return Returned(pkgutil.resolve_name(call.function)(*call.arguments))
    except InputError as error:
        return Raised(error)
    except MemoryError:
        return Raised(MemoryError())
    except Exception:
        return Raised(EngineFault(traceback.format_exc()))


if __name__ == "__main__":
    # Ctrl-C reaches the whole process group. The parent decides what it means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent.open(int(sys.argv[2]))
    parent.send(answer(parent.calls.get()))
    # The first call loaded the libraries. The collector need not walk them again in each job.
    gc.freeze()
    while True:
        parent.send(answer(parent.calls.get()))
