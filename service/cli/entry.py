"""Run one command, and turn its failures into a message and an exit status."""

import os
import sys
from collections.abc import Sequence

from carleman_engine.errors import InputError
from service.cli.failures import BAD_INPUT, FAILED, INTERRUPTED, complain, describe_faults
from service.cli.parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(arguments)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        files = {part: getattr(args, part, part) for part in ("problem", "measurement")}
        complain(*describe_faults(error.faults, **files))
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has left. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except MemoryError:
        complain("Out of memory. Use a coarser grid; `carleman check` estimates the need.")
        return FAILED
    except OSError as error:
        complain(str(error))
        return FAILED
    return status
