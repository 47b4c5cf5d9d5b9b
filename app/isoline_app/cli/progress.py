"""A progress bar on standard error, shown only on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REFRESH_S = 0.1


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with how much of `total` is done."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # Without a thread of its own, the bar lets workers be forked safely.
    bar = Progress(
        console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    )
    task = bar.add_task(description, total=total)
    shown_at = 0.0

    def advance(done: float) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > _REFRESH_S:
            shown_at = time.monotonic()
            bar.update(task, completed=done, refresh=True)

    with bar:
        yield advance
