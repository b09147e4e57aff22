"""A progress bar on standard error, shown only on a terminal."""

import sys
from typing import Any, Self

from service.cli.failures import printable

_PHASES = {
    "preparing": "preparing",
    "carleman": "Carleman iteration {}",
    "least_squares": "least squares, iteration {}",
    "band": "error band",
}


class ProgressBar:
    """Fills over several files. For one it pulses: a run stops when it fits, not at a count."""

    def __init__(self, label: str, *, files: int = 1, quiet: bool = False) -> None:
        self._bar = None
        if quiet or not sys.stderr.isatty():
            return
        from rich.console import Console  # slow to import
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        self._bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TimeElapsedColumn(),
            TextColumn("{task.fields[state]}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(
            printable(label), total=files if files > 1 else None, state=""
        )

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *failure: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, state: str) -> None:
        if self._bar:
            self._bar.update(self._task, state=printable(state))

    def start_file(self, label: str, done: int) -> None:
        if self._bar:
            self._bar.update(self._task, description=printable(label), completed=done, state="")


def describe_progress(phase: str, iteration: int, misfit: float | None) -> str:
    state = _PHASES.get(phase, phase).format(iteration)
    return state if misfit is None else f"{state}, misfit {misfit:.2e}"


def describe_job(job: dict[str, Any]) -> str:
    progress = job["progress"]
    if job["status"] == "accepted":
        return "waiting for a worker"
    phase = progress["phase"] or "preparing"
    return describe_progress(phase, progress["iteration"], progress["misfit"])
