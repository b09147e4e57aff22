"""Small reads that many requests make at once, such as status polls.

With a thread and a query for each, most of the time goes into passing the interpreter lock around.
"""

import asyncio
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Generic, TypeVar

import anyio

from worker.store.errors import DatabaseUnavailable

T = TypeVar("T")
Question = TypeVar("Question", bound=Hashable)
Answer = TypeVar("Answer")

_PATIENCE_SECONDS = 5
_LARGEST_BATCH = 500


async def promptly(query: Callable[[], T]) -> T:
    """For a small query, so that a frozen database gives a quick 503."""
    with anyio.move_on_after(_PATIENCE_SECONDS):
        return await anyio.to_thread.run_sync(query, abandon_on_cancel=True)
    raise DatabaseUnavailable("it does not answer")


class Batched(Generic[Question, Answer]):
    """Questions that come during one read share the next, so no answer predates its question."""

    def __init__(self, read: Callable[[Sequence[Question]], Mapping[Question, Answer]]) -> None:
        self._read = read
        self._waiting: dict[Question, list[asyncio.Future[Answer]]] = {}
        self._reading: asyncio.Task[None] | None = None

    async def ask(self, question: Question) -> Answer:
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(question, []).append(answer)
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(self._read_all())
        return await answer

    async def _read_all(self) -> None:
        while questions := list(islice(self._waiting, _LARGEST_BATCH)):
            asked = [(each, future) for each in questions for future in self._waiting.pop(each)]
            try:
                answers = await promptly(partial(self._read, questions))
                for question, future in asked:
                    if not future.done():  # its request may have ended
                        future.set_result(answers[question])
            except Exception as error:
                for _, future in asked:
                    if not future.done():
                        future.set_exception(error)
