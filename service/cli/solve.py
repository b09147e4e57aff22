"""`carleman solve`: one reconstruction in this process."""

import argparse
import tempfile

from carleman_engine import Progress, Result, read_problem, reconstruct
from carleman_engine.export import result_bytes
from carleman_engine.results.shown import require_speed
from service.cli.failures import FAILED, complain, tell
from service.cli.inputs import problem_bytes, problem_files
from service.cli.outputs import choose_outputs, file_ids
from service.cli.progress_bar import ProgressBar, describe_progress
from service.cli.summary import summarise


def run(args: argparse.Namespace) -> int:
    first = args.measurements[0]
    outputs = choose_outputs(args.out, args.plot, first)
    files = [*problem_files(args.problem, args.overrides), *args.measurements, *args.backgrounds]
    outputs.check(file_ids(files))
    problem = problem_bytes(args.problem, args.overrides)
    # A mistake is named before a progress bar starts.
    require_speed(read_problem(problem).unknowns, args.speed_as)

    with ProgressBar(first.name, quiet=args.quiet) as bar:

        def show(progress: Progress) -> None:
            bar.show(describe_progress(progress.phase, progress.iteration, progress.misfit))

        result = reconstruct(problem, args.measurements, show, background=args.backgrounds)

    try:
        outputs.write(result, args.speed_as)
    except BrokenPipeError:
        raise
    except OSError as error:
        tell(*summarise(result, [], quiet=args.quiet))
        complain(str(error))
        tell(f"The result is kept in {_rescue(result)}.")
        return FAILED
    tell(*summarise(result, outputs.paths, quiet=args.quiet, speed_as=args.speed_as))
    return 0


def _rescue(result: Result) -> str:
    """A folder can vanish or fill up during a long run."""
    with tempfile.NamedTemporaryFile(prefix="carleman-", suffix=".json", delete=False) as file:
        file.write(result_bytes(result, "json"))
    return file.name
