"""`carleman plot`: saved results as a picture."""

import argparse

from carleman_engine.plots import figure_bytes, plot_comparison, plot_result
from service.cli.batch import distinct_names
from service.cli.failures import tell
from service.cli.inputs import saved_result
from service.cli.outputs import PLOT_FORMATS, check_output, file_ids, format_of, write_file


def run(args: argparse.Namespace) -> int:
    check_output(args.out, "/out", PLOT_FORMATS, file_ids(args.results))
    results = [saved_result(path) for path in args.results]
    if len(results) == 1:
        figure = plot_result(results[0], speed_as=args.speed_as)
    else:
        figure = plot_comparison(results, distinct_names(args.results), speed_as=args.speed_as)
    write_file(args.out, figure_bytes(figure, format_of(args.out)))
    tell(f"Wrote {args.out}.")
    return 0
