"""The work for one experiment as a value, and what runs such work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from carleman_engine.inversion.forward import Forward
from carleman_engine.inversion.interfaces import Tick
from carleman_engine.runtime.threads import in_threads


@dataclass(frozen=True)
class Task:
    """One call of a forward model. Like its outcome it is arrays and JSON, so it can travel."""

    view: object
    """From which the physics makes the datasets."""
    dataset: int
    method: str
    arguments: tuple[object, ...]

    def run(self, forwards: Sequence[Forward]) -> Any:
        """`forwards` are those of the view's datasets."""
        return getattr(forwards[self.dataset], self.method)(*self.arguments)


class Executor(Protocol):
    def map(self, tasks: Sequence[Task], forwards: Sequence[Forward]) -> Iterator[Any]:
        """The outcomes in the order of `tasks`, so that no sum depends on who did the work.

        `forwards` are this process's own for the tasks' view. Another process makes its own.
        """


@dataclass(frozen=True)
class Threads:
    """The experiments share this machine's cores."""

    tick: Tick = lambda: None

    def map(self, tasks: Sequence[Task], forwards: Sequence[Forward]) -> Iterator[Any]:
        for outcome in in_threads(lambda task: task.run(forwards), tasks):
            self.tick()
            yield outcome
