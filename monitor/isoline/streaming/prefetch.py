"""Lets a second thread work ahead. Kernels release the GIL, so it gets a core of its own."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")


def prefetch(items: Iterator[Item], depth: int, name: str) -> Generator[Item]:
    """Yield the items, while a thread of this name prepares the next `depth` of them."""
    # One context on both threads, since a plugin's reader may yield within `np.errstate`.
    context = copy_context()

    def advance() -> Item | None:
        return context.run(lambda: next(items, None))

    # The caller would only wait for the first, and Ctrl-C can stop it while kernels compile.
    item = advance()
    with ThreadPoolExecutor(1, name) as thread:
        coming = deque(thread.submit(advance) for _ in range(depth))
        while item is not None:
            yield item
            item = coming.popleft().result()
            coming.append(thread.submit(advance))
