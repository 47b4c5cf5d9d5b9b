"""The work on one file of a batch, the same in this process as in a worker."""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import isoline
from isoline import Config, Findings, InputError, IsolineError, Recording
from isoline_app.analysis.recording import analyze_and_store, is_interrupt, provenance
from isoline_app.analysis.summary import Summary
from isoline_app.output.exporting import export, find_export
from isoline_app.output.outfile import OutputError
from isoline_storage import Database
from isoline_storage.writing.resuming import claim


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
    resumes
        Whether to pass over a recording that already has an analysis with these settings.
    """

    database: str = field(repr=False)  # a URL may hold a password, and Dask logs arguments
    preset_or_file: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    annotations: Path | None = None
    shared_names: frozenset[str] = frozenset()
    patient: str | None = None
    keeps_identity: bool = False
    resumes: bool = False

    def load_config(self) -> Config:
        """Return the configuration."""
        return isoline.load_config(self.preset_or_file, self.overrides)


@dataclass(frozen=True)
class Failure:
    """Why one file could not be done."""

    message: str


@dataclass(frozen=True)
class Passed:
    """A file that was done before."""


Outcome = Summary | Failure | Passed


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
        claimed = (
            claim(database, recording, provenance(config)) if request.resumes else nullcontext()
        )
        with claimed as done_id:
            if done_id is None:
                return _analyze(recording, request, config, database, on_progress)
        path_of_marks = _annotations_path(request, recording.name, done_id)
        if path_of_marks and not path_of_marks.exists():  # the run may have ended just before it
            from isoline_storage.stored import read_findings

            findings = read_findings(database, done_id)
            export(find_export(config, "annotations"), recording, findings, path_of_marks)
        return Passed()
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
    summary = analyze_and_store(
        recording,
        config,
        database,
        patient=recording.source.patient if request.keeps_identity else request.patient,
        on_findings=parts.append if request.annotations else lambda _: None,
        on_progress=lambda done_s: on_progress(done_s / length_s if length_s else 0.0),
    )
    if path := _annotations_path(request, summary.name, summary.recording_id):
        export(find_export(config, "annotations"), recording, Findings.join(parts), path)
    return summary


def _annotations_path(request: Request, name: str, recording_id: int) -> Path | None:
    stem = f"{name}-{recording_id}" if name.casefold() in request.shared_names else name
    return request.annotations and request.annotations / f"{stem}.iso"
