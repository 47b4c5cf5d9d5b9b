"""Analyses many files on the workers of a Dask cluster, which read them and store them."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

from isoline import ConfigError, IsolineError
from isoline.config.loading import presets
from isoline_app.analysis.jobs import Failure, Outcome, Request, analyze_file
from isoline_storage import Database

_CONNECTING_S = 15


def analyze_on_cluster(
    paths: Sequence[Path], request: Request, scheduler: str, on_progress: Callable[[float], None]
) -> Generator[Outcome]:
    """Yield the outcome of each file in order. Dask gives a killed worker's file to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ConfigError("--scheduler needs Dask. Install Isoline's extra 'cluster'.") from error
    if not request.database.startswith("postgres"):
        raise ConfigError("Workers cannot share an SQLite file. Give --db a PostgreSQL URL.")
    Database(request.database, create=True).close()
    try:
        client = Client(scheduler, timeout=_CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise IsolineError(
            f"No Dask scheduler answers at {scheduler}. Check the address."
        ) from error
    with client:
        keys = [f"isoline-{uuid4().hex}" for _ in paths]
        absolute = [path.absolute() for path in paths]
        futures = client.map(_work, absolute, request=_for_workers(request), key=keys)
        for done, (path, future) in enumerate(zip(paths, futures, strict=True)):
            on_progress(done)
            try:
                yield future.result()
            except KilledWorker:
                yield Failure(f"{path}: every worker that tried it died. Give them more memory.")
            except IsolineError:
                raise
            except Exception as error:
                raise IsolineError(
                    f"The cluster failed: {error!r}. Check that the scheduler runs and that every "
                    "worker has this release of Isoline, then run the command again for the rest."
                ) from error


def _for_workers(request: Request) -> Request:
    """Return the request with paths that hold in any folder."""
    config = request.preset_or_file
    return replace(
        request,
        preset_or_file=config
        if not config or config in presets()
        else str(Path(config).absolute()),
        annotations=request.annotations and request.annotations.absolute(),
        resumes=True,
    )


def _work(path: Path, request: Request) -> Outcome:
    with Database(request.database) as database:
        return analyze_file(path, request, request.load_config(), database, lambda _: None)
