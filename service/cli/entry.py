"""Run one command, and turn its failures into a message and an exit status."""

import io
import os
import sys
from collections.abc import Sequence

from carleman_engine.errors import InputError
from service.cli.failures import BAD_INPUT, FAILED, INTERRUPTED, complain, describe_faults
from service.cli.parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows writes to files and pipes in a code page that has no Greek letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = _join_formulas(sys.argv[1:] if arguments is None else arguments)
    if not words:
        build_parser().print_help(sys.stderr)
        return BAD_INPUT
    args = build_parser().parse_args(words)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        problem, files = getattr(args, "problem", "problem"), getattr(args, "measurements", ())
        complain(*describe_faults(error.faults, problem, files, getattr(args, "overrides", ())))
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


def _join_formulas(arguments: Sequence[str]) -> list[str]:
    """argparse would take the formula in `--truth -x` for a flag."""
    words: list[str] = []
    for word in arguments:
        if words[-1:] in (["--truth"], ["--potential"]) and not word.startswith("--"):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
