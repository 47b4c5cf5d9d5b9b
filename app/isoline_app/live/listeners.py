"""Passes alarms to their listeners, each on its own thread, so that none can hold up another."""

import time
from collections import deque
from collections.abc import Callable
from threading import Condition, Thread
from typing import Generic, TypeVar

Item = TypeVar("Item")

MOST_WAITING = 1000


class Notifier(Generic[Item]):
    """Carries alarms, or lines of text, to one listener. If too many wait, the oldest go.

    Attributes
    ----------
    failure
        Why the last one was not delivered, if it was not.
    """

    def __init__(self, name: str, notify: Callable[[Item], None]) -> None:
        self.name, self._notify = name, notify
        self.failure: str | None = None
        self._waiting: deque[Item] = deque(maxlen=MOST_WAITING)
        self._changed, self._is_busy = Condition(), False
        self._thread: Thread | None = None

    def send(self, item: Item) -> None:
        """Return at once."""
        with self._changed:
            self._waiting.append(item)
            self._changed.notify_all()
            if self._thread is None:
                self._thread = Thread(target=self._run, name=f"tell {self.name}", daemon=True)
                self._thread.start()

    def drain(self, deadline_s: float) -> None:
        """Wait until all is delivered, or until this time of the monotonic clock."""
        with self._changed:
            self._changed.wait_for(
                lambda: not (self._waiting or self._is_busy), deadline_s - time.monotonic()
            )

    def _run(self) -> None:
        while True:
            with self._changed:
                self._is_busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting)
                item, self._is_busy = self._waiting.popleft(), True
            try:
                self._notify(item)
                self.failure = None
            except Exception as error:
                self.failure = f"The listener '{self.name}' failed: {error}"
