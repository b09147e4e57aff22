"""`carleman report`: a saved result as one page to hand on."""

import argparse

from carleman_engine.report import report_bytes
from service.cli.failures import tell
from service.cli.inputs import saved_result
from service.cli.outputs import check_output, file_ids, write_file


def run(args: argparse.Namespace) -> int:
    check_output(args.out, "/out", ("html", "htm"), file_ids([args.result]))
    write_file(args.out, report_bytes(saved_result(args.result), args.speed_as))
    tell(f"Wrote {args.out}.")
    return 0
