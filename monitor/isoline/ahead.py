"""Lets a second thread work ahead. Kernels release the GIL, so it gets a core of its own."""

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")


def work_ahead(items: Iterator[Item], depth: int, name: str) -> Generator[Item]:
    """Yield the items, while a thread of this name prepares the next `depth` of them."""
    # The caller would only wait for the first, and Ctrl-C can stop it while kernels compile.
    item = next(items, None)
    with ThreadPoolExecutor(1, name) as thread:
        coming = deque(thread.submit(next, items, None) for _ in range(depth))
        while item is not None:
            yield item
            item = coming.popleft().result()
            coming.append(thread.submit(next, items, None))
