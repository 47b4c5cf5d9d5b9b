"""Analyses many files, in this process, in several, or on a cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter
from collections.abc import Callable, Generator, MutableSequence, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property, partial
from multiprocessing.synchronize import Event
from pathlib import Path

from isoline import Config
from isoline.config.files import recording_name
from isoline_app.analysis.cluster import analyze_on_cluster
from isoline_app.analysis.compiling import warm_up
from isoline_app.analysis.jobs import Failure, Outcome, Request, analyze_file
from isoline_storage import Database

_POLL_S = 0.1


def analyze_files(
    paths: Sequence[Path],
    request: Request,
    config: Config,
    *,
    jobs: int,
    scheduler: str | None = None,
    on_progress: Callable[[float], None],
) -> Generator[Outcome]:
    """Yield the outcome of each file in order, telling `on_progress` how many files are done."""
    names = Counter(recording_name(path).casefold() for path in paths)
    request = replace(request, shared_names=frozenset(n for n in names if names[n] > 1))
    if scheduler:
        yield from analyze_on_cluster(paths, request, scheduler, on_progress)
        return
    workers = min(jobs, len(paths))
    with Database(request.database, create=True) as database:
        if workers < 2:
            for done, path in enumerate(paths):
                progress = partial(_offset, on_progress, done)
                yield analyze_file(path, request, config, database, progress)
            return
    warm_up(config, common_mode=request.reading.get("common_mode") is not None)
    try:
        yield from _in_workers(paths, request, workers, on_progress)
    finally:  # workers end without closing, and the last to close folds SQLite's log into its file
        Database(request.database).close()


def _offset(on_progress: Callable[[float], None], done: int, share: float) -> None:
    on_progress(done + share)


def _in_workers(
    paths: Sequence[Path], request: Request, workers: int, on_progress: Callable[[float], None]
) -> Generator[Outcome]:
    # A forked worker starts with the engine loaded; no thread or connection is open by now.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    worker = _Worker(request, context.RawArray("d", len(paths)), context.Event())
    pool = ProcessPoolExecutor(workers, context, _start_worker, (worker,))
    try:
        futures = [pool.submit(_work, index, path) for index, path in enumerate(paths)]
        for path, future in zip(paths, futures, strict=True):
            while wait([future], _POLL_S).not_done:
                on_progress(sum(worker.shares[:]))
            yield _outcome(path, future)
    finally:
        worker.stop.set()
        pool.shutdown(cancel_futures=True)


def _outcome(path: Path, future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except BrokenExecutor:
        return Failure(f"{path}: not done, because a worker was killed. Try fewer --jobs.")


@dataclass
class _Worker:
    request: Request
    shares: MutableSequence[float]  # how much of each file is done, in shared memory
    stop: Event

    @cached_property
    def _tools(self) -> tuple[Config, Database]:
        return self.request.load_config(), Database(self.request.database)

    def analyze(self, index: int, path: Path) -> Outcome:
        self._report(index, 0.0)
        outcome = analyze_file(path, self.request, *self._tools, partial(self._report, index))
        self.shares[index] = 1.0
        return outcome

    def _report(self, index: int, share: float) -> None:
        if self.stop.is_set():
            raise KeyboardInterrupt
        self.shares[index] = share


_worker: _Worker


def _start_worker(worker: _Worker) -> None:
    global _worker
    _worker = worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes Ctrl-C on, between blocks
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(index: int, path: Path) -> Outcome:
    return _worker.analyze(index, path)
