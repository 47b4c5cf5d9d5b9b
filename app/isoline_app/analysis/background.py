"""A thread that stores findings while the engine goes on."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self


class Backlog:
    """Runs tasks in order on a thread, at most `depth` behind. Leaving waits for them all.

    Once a task fails, the rest are dropped and its error is raised to the caller.
    """

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._thread = ThreadPoolExecutor(1, "isoline-store")
        self._pending: deque[Future[None]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._thread.shutdown()
        if error_type is None and self._pending:
            self._pending[-1].result()

    def add(self, task: Callable[[], object]) -> None:
        """Queue a task."""
        previous = self._pending[-1] if self._pending else None
        self._pending.append(self._thread.submit(_after, previous, task))
        if len(self._pending) > self._depth:
            self._pending.popleft().result()


def _after(previous: Future[None] | None, task: Callable[[], object]) -> None:
    if previous is not None:
        previous.result()
    task()
