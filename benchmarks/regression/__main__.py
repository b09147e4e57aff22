"""Solve each case, and fail if its error is half as large again as the recorded one."""

import argparse
import fnmatch
import json
import sys
from pathlib import Path

from benchmarks.regression.cases import CASES
from benchmarks.table import print_table

TABLE = Path(__file__).with_name("errors.json")
# Well above what rounding on another machine does, and below any slip that has mattered.
SLIP = 1.5


def fault(error, recorded):
    """Empty if the error is as good as the table asks. One that is not a number has slipped."""
    if recorded is None:
        return "not recorded"
    return "" if error < SLIP * recorded else "slipped"


def main(arguments=None, cases=CASES, table=TABLE):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patterns", nargs="*", default=["*"], help="such as '1d-*'")
    parser.add_argument("--record", action="store_true", help="write these errors to the table")
    options = parser.parse_args(arguments)
    if unknown := [own for own in options.patterns if not fnmatch.filter(cases, own)]:
        parser.error(f"no case matches {', '.join(unknown)}. The cases are {', '.join(cases)}.")
    chosen = [name for name in cases if any(fnmatch.fnmatch(name, p) for p in options.patterns)]
    recorded, errors = json.loads(table.read_text()) if table.exists() else {}, {}

    def row(name):
        case, before = cases[name](), recorded.get(name)
        errors[name] = error = float(f"{case.error(case.solve()):.2e}")
        compared = [f"{before:.2e}", f"{error / before:.2f}"] if before else ["", ""]
        return [name, f"{error:.2e}", *compared, fault(error, before)]

    print_table(["Case", "Error", "Recorded", "Ratio", "Fault"], map(row, chosen))
    if options.record:
        known = recorded | errors
        kept = {name: known[name] for name in cases if name in known}
        table.write_text(json.dumps(kept, indent=2, allow_nan=False) + "\n")
        return 0
    failed = [name for name in chosen if fault(errors[name], recorded.get(name))]
    print(f"\n{len(chosen) - len(failed)} of {len(chosen)} hold.")
    if failed:
        print(f"Mend {', '.join(failed)}, or use --record if the change is meant.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
