"""`python -m service.demo`: one example through a real service, from upload to picture."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from carleman_engine import Result
from carleman_engine.plots import figure_bytes, plot_result
from carleman_engine.problem.unknown import SYMBOLS
from service.cli.failures import FAILED, INTERRUPTED, complain
from service.cli.progress_bar import describe_job
from service.cli.summary import summarise
from service.client import Client, ServiceError
from service.examples import NAMES, Example, find_example

_READY = "Serving on "


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m service.demo", description=__doc__)
    parser.add_argument("example", nargs="?", default=NAMES[0], choices=NAMES)
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for the plot")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the service is stopped
    example = find_example(args.example)
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        with temporary_service() as url, Client(url, patience=30) as client:
            result = _run_job(client, example)
        _compare(result, example, args.out / f"{args.example}.png")
    except (ServiceError, OSError) as error:
        complain(str(error))
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


@contextmanager
def temporary_service() -> Iterator[str]:
    # The user's own database and keys must stay out of this.
    environment = {name: value for name, value in os.environ.items() if "CARLEMAN_" not in name}
    with tempfile.TemporaryDirectory(prefix="carleman-") as folder, tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "service.cli", "serve", "--port=0", "--workers=1"]
        with subprocess.Popen(
            [*command, "--data-dir", folder],
            env=environment,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        ) as process:
            try:
                ready = next((line for line in process.stdout or () if _READY in line), None)
                if ready is None:
                    log.seek(0)
                    sys.stderr.buffer.write(log.read())
                    raise ServiceError("The service did not start. Its output is above.")
                url = ready.partition(_READY)[2].split()[0]
                print(f"Started a service at {url}.", flush=True)
                yield url
            finally:
                process.terminate()
                process.wait()


def _run_job(client: Client, example: Example) -> Result:
    measurement = example.measurement
    job = client.submit(example.problem.read_bytes(), measurement.read_bytes(), measurement.name)
    print(
        f"Posted examples/{example.folder.name}. A first run also compiles the solver.", flush=True
    )
    shown = None
    for state in client.follow(job):
        if not state["finished"] and describe_job(state) != shown:
            shown = describe_job(state)
            print(f"  {shown}", flush=True)
    if state["error"]:
        raise ServiceError(state["error"]["message"])
    return client.result(job)


def _compare(result: Result, example: Example, plot: Path) -> None:
    formula = f"{SYMBOLS[result.unknown]} = {example.true_formula}"
    truth = example.true_field(result.axes)
    in_body = ~np.isnan(result.recovered)
    error = np.linalg.norm((result.recovered - truth)[in_body]) / np.linalg.norm(truth[in_body])
    plot.write_bytes(figure_bytes(plot_result(result, truth), "png"))
    print(*summarise(result, []), sep="\n")
    print(f"Relative L2 error against the true {formula}: {error:.1e}")
    print(f"Saved the plot as {plot}, and stopped the service.")


if __name__ == "__main__":
    raise SystemExit(main())
