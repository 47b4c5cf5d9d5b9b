"""Analyses in the background, one at a time, and tells how far each has got."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from queue import SimpleQueue
from threading import Thread
from typing import Literal

from isoline import IsolineError

_REMEMBERED = 50


@dataclass
class Job:
    """An upload or a new analysis. `share` is how much of it is done."""

    id: int
    name: str
    status: Literal["waiting", "running", "finished", "failed"] = "waiting"
    share: float = 0.0
    recording_ids: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


Work = Callable[[Job], None]


class Jobs:
    """The queue of one server."""

    def __init__(self) -> None:
        self.known: deque[Job] = deque(maxlen=_REMEMBERED)
        self._waiting: SimpleQueue[tuple[Job, Work] | None] = SimpleQueue()
        self._numbers = count(1)
        Thread(target=self._run, name="analyse", daemon=True).start()

    def add(self, name: str, work: Work, *, listed: bool = True) -> Job:
        """Queue some work, which notes its progress and its results on the job."""
        job = Job(next(self._numbers) if listed else 0, name)
        if listed:
            self.known.append(job)
        self._waiting.put((job, work))
        return job

    def close(self) -> None:
        """End the thread once the queue is empty."""
        self._waiting.put(None)

    def _run(self) -> None:
        for job, work in iter(self._waiting.get, None):
            job.status = "running"
            try:
                work(job)
            except IsolineError as error:
                job.errors.append(str(error))
            except Exception as error:  # the next job must still run
                job.errors.append(
                    f"A fault in Isoline or a plugin stopped the analysis: {error!r}."
                )
            job.share, job.status = 1.0, "failed" if job.errors else "finished"
