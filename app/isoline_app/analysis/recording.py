"""Measures one recording, interprets what was measured, and stores both."""

from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import entry_points, version
from typing import Any

import numpy as np

from isoline import Block, Config, Detector, Findings, Recording
from isoline.interpreting.interpretation import interpret
from isoline.interpreting.measurements import Extent
from isoline.interpreting.spool import Spool
from isoline.streaming.pipeline import Measuring, Pipeline, lag_s, push_blocks
from isoline_app.analysis.background import Backlog
from isoline_app.analysis.plausibility import Amplitude, doubt_rate
from isoline_app.analysis.summary import Summary
from isoline_storage import Database, Status, StorageError
from isoline_storage.review.settings import settings_of
from isoline_storage.writing.analysis import AnalysisWriter

_BLOCKS_BEHIND = 6


def analyze_recording(
    recording: Recording,
    config: Config,
    database: Database,
    *,
    patient: str | None = None,
    on_findings: Callable[[Findings], None] = lambda _: None,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Summary:
    """Analyse and store a recording. `on_progress` is told the seconds of signal that are done."""
    pipeline = Measuring(
        recording.rate_hz,
        recording.leads,
        config=config,
        calibrated=recording.calibrated,
        common_mode=recording.has_common_mode,
        pace=recording.has_pace,
    )
    about: dict[str, Any] = provenance(config) | {"lag_s": lag_s(pipeline), "kinds": config.kinds}
    writer = AnalysisWriter(database, recording, patient=patient, **about)
    spool = Spool(Extent(recording.leads, recording.calibrated, 0.0, lag_s(pipeline)))
    # The widest column is not stored, and only a plugin that regroups may count on reading it.
    needs_shapes = any(plugin.regroups for plugin, _ in config.enabled(Detector))  # type: ignore[type-abstract]
    started_at = recording.source.started_at
    summary = Summary(
        recording.name, recording.rate_hz, recording.leads, started_at, recording.notes
    )
    amplitude = Amplitude(recording)

    def keep(findings: Findings, samples: int = 0) -> None:
        writer.add_findings(findings)
        summary.add(findings, samples)
        on_findings(findings)

    def keep_measured(block: Block | None, findings: Findings) -> None:
        if block is not None:
            writer.add_samples(block.stored)
            amplitude.add(block)
        spool.add(findings)
        # Its events wait for the interpreters, whose own may rule them out.
        keep(replace(findings, events=()), 0 if block is None else len(block.stored))

    try:
        with closing(spool):
            with closing(_run(pipeline, recording)) as results, Backlog(_BLOCKS_BEHIND) as backlog:
                for block, findings in results:
                    kept = findings if needs_shapes else _without_shapes(findings)
                    backlog.add(partial(keep_measured, block, kept))
                    on_progress(summary.duration_s)
            spool.extent = spool.extent._replace(duration_s=summary.duration_s)
            with Backlog(_BLOCKS_BEHIND) as backlog:
                for findings in interpret(spool, config):
                    backlog.add(partial(keep, findings))
    except StorageError:
        raise
    except (Exception, KeyboardInterrupt) as error:
        _abandon(writer, error)
        raise
    summary.recording_id = writer.flush(Status.FINISHED)
    summary.notes = [*summary.notes, *amplitude.doubts(), *doubt_rate(summary)]
    return summary


def is_interrupt(error: BaseException | None) -> bool:
    """Tell Ctrl-C even when it came during a compiled kernel, which wraps it in another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def _run(pipeline: Pipeline, recording: Recording) -> Generator[tuple[Block | None, Findings]]:
    yield from push_blocks(pipeline, recording.blocks())
    yield None, pipeline.finish()


def _without_shapes(findings: Findings) -> Findings:
    beats = findings.beats
    return replace(findings, beats=replace(beats, shape=np.empty(len(beats), [])))


def _abandon(writer: AnalysisWriter, error: BaseException) -> None:
    with suppress(StorageError):  # it then stays marked as unfinished
        if is_interrupt(error):
            writer.abandon(Status.INTERRUPTED)
        else:
            writer.abandon(Status.FAILED, str(error))


def provenance(config: Config) -> dict[str, Any]:
    """Return what findings depend on."""
    return {"settings": settings_of(config), "versions": _versions()}


@cache
def _versions() -> dict[str, str]:
    """Return the release of each package that a finding can depend on."""
    plugins = {entry.dist.name for entry in entry_points(group="isoline") if entry.dist}
    return {name: version(name) for name in sorted({"isoline", "numba", "numpy", *plugins})}
