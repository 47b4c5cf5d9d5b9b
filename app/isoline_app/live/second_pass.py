"""Gives each live recording the second pass, once it has ended for good."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread

from isoline_storage.live.recording import LiveWriter

LEAST_S = 120.0  # of a shorter recording, hindsight would know little more
NICENESS = 10


class SecondPass:
    """Runs ``isoline reanalyze`` for one recording at a time, since no alarm may wait for it.

    Without a database it does nothing.
    """

    def __init__(self, path_or_url: str | None, say: Callable[[str], None]) -> None:
        self._path_or_url, self._say = path_or_url, say
        self._waiting: SimpleQueue[LiveWriter | int | None] = SimpleQueue()
        self._thread = Thread(target=self._run, name="hindsight", daemon=True)
        self._thread.start()

    def add(self, ended: LiveWriter | int, duration_s: float) -> None:
        """Take a recording by its id, or by the writer that is storing the last of it."""
        if self._path_or_url and duration_s >= LEAST_S:
            self._waiting.put(ended)

    def finish(self) -> None:
        """Wait until all are done."""
        self._waiting.put(None)
        self._thread.join()

    def _run(self) -> None:
        while (ended := self._waiting.get()) is not None:
            while isinstance(ended, LiveWriter) and not ended.is_done:
                time.sleep(0.1)
            self._reanalyze(ended.recording_id if isinstance(ended, LiveWriter) else ended)

    def _reanalyze(self, recording_id: int | None) -> None:
        self._say(f"Recording {recording_id} has ended, and is analysed again with hindsight.")
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "isoline_app.cli", "reanalyze", f"id:{recording_id}"],
            env=os.environ | {"ISOLINE_DB": str(self._path_or_url)},  # which may hold a password
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            if hasattr(os, "setpriority"):
                os.setpriority(os.PRIO_PROCESS, process.pid, max(NICENESS, os.nice(0)))
            complaint = " ".join(process.communicate()[1].split())
        if process.returncode:
            self._say(f"Recording {recording_id} keeps its live findings. {complaint}")
