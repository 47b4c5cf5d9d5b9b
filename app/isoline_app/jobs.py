"""The work on one file of a batch, the same in this process as in a worker."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import isoline
from isoline import Config, Findings, InputError, IsolineError, Recording
from isoline_app.analysis import analyze_recording, is_interrupt
from isoline_app.annotations import write_annotations
from isoline_app.outfile import OutputError
from isoline_app.summary import Summary
from isoline_storage import Database


@dataclass(frozen=True)
class Request:
    """What a batch was asked to do, in plain values that can be sent to another process.

    Attributes
    ----------
    reading
        Options for `isoline.open_recording`.
    shared_names
        In lower case, the names that several inputs have.
    patient, keeps_identity
        The label to store the recordings under; or whether to take it from each header.
    """

    database: str
    preset_or_file: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    annotations: Path | None = None
    shared_names: frozenset[str] = frozenset()
    patient: str | None = None
    keeps_identity: bool = False

    def load_config(self) -> Config:
        """Return the configuration."""
        return isoline.load_config(self.preset_or_file, self.overrides)


@dataclass(frozen=True)
class Failure:
    """Why one file could not be done."""

    message: str


Outcome = Summary | Failure


def analyze_file(
    path: Path,
    request: Request,
    config: Config,
    database: Database,
    on_progress: Callable[[float], None],
) -> Outcome:
    """Analyse one file, telling `on_progress` the share that is done.

    A fault of this file is returned. One that the next file would meet too is raised.
    """
    try:
        recording = isoline.open_recording(path, config=config, **request.reading)
        return _analyze(recording, request, config, database, on_progress)
    except (InputError, OutputError) as error:
        return Failure(f"{path}: {str(error).removeprefix(f'{path}: ')}")
    except IsolineError:
        raise
    except Exception as error:
        if is_interrupt(error):
            raise KeyboardInterrupt from error
        if os.environ.get("ISOLINE_DEBUG"):
            raise
        return Failure(
            f"{path}: a fault in Isoline or a plugin stopped its analysis: {error!r}. "
            "Run it again with ISOLINE_DEBUG=1 to see where."
        )


def _analyze(
    recording: Recording,
    request: Request,
    config: Config,
    database: Database,
    on_progress: Callable[[float], None],
) -> Summary:
    length_s = recording.source.duration_s
    parts: list[Findings] = []
    summary = analyze_recording(
        recording,
        config,
        database,
        patient=recording.source.patient if request.keeps_identity else request.patient,
        on_findings=parts.append if request.annotations else lambda _: None,
        on_progress=lambda done_s: on_progress(done_s / length_s if length_s else 0.0),
    )
    if request.annotations:
        is_shared = summary.name.casefold() in request.shared_names
        stem = f"{summary.name}-{summary.recording_id}" if is_shared else summary.name
        write_annotations(
            request.annotations / f"{stem}.iso", Findings.join(parts), summary.rate_hz
        )
    return summary
