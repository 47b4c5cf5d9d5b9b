"""Turns recordings and findings into rows, for the writers of files and of beds alike."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from isoline import Event, Findings, Recording
from isoline.model.kinds import Kinds
from isoline_storage.schema import bulk, packing, tables
from isoline_storage.schema.clock import start_columns
from isoline_storage.schema.kinds import add_kinds
from isoline_storage.schema.tables import Status, analyses

_RATES = "highest_bpm", "lowest_bpm", "ventricular_bpm", "mean_bpm"  # the first that it has

_UPDATE_ANALYSIS = (
    analyses.update()
    .where(analyses.c.id == sa.bindparam("analysis_id"))
    .values(
        beats=analyses.c.beats + sa.bindparam("new_beats"),
        unreadable_s=analyses.c.unreadable_s + sa.bindparam("new_unreadable_s"),
    )
)


def describe(recording: Recording) -> dict[str, Any]:
    """Return the columns of a recording that has no samples yet, but for its name and digest."""
    return {
        "rate_hz": recording.rate_hz,
        "leads": list(recording.leads),
        "channels": [asdict(channel) for channel in recording.channels],
        "samples": 0,
        **start_columns(recording.source.started_at),
        "clock_ratio": 1.0,
        "thinned_samples": 0,
    }


def add_analysis(
    connection: sa.Connection, recording_id: int, about: Mapping[str, Any], kinds: Kinds
) -> int:
    """Insert an empty analysis with these settings, versions, lag and time. Return its id."""
    row = {
        **about,
        "recording_id": recording_id,
        "status": Status.UNFINISHED.value,
        "updated_at": datetime.now(UTC),
        "beats": 0,
        "unreadable_s": 0.0,
    }
    analysis_id: int = connection.execute(
        analyses.insert().returning(analyses.c.id), row
    ).scalar_one()
    add_kinds(connection, analysis_id, kinds)
    return analysis_id


def add_findings(
    connection: sa.Connection,
    analysis_id: int,
    findings: Findings,
    status: Status,
    error: str | None = None,
) -> None:
    """Insert findings, and bring the analysis's counts and status up to date."""
    packing.add_marks(connection, analysis_id, findings)
    rows = [event_row(analysis_id, event) for event in findings.events]
    rows += [event_row(analysis_id, event) | {"superseded": True} for event in findings.overruled]
    bulk.insert(connection, tables.events, rows)
    connection.execute(
        _UPDATE_ANALYSIS,
        {
            "analysis_id": analysis_id,
            "status": status.value,
            "error": error,
            "updated_at": datetime.now(UTC),
            "new_beats": len(findings.beats),
            "new_unreadable_s": findings.unreadable_s,
        },
    )


def event_row(analysis_id: int, event: Event, source: str = "machine") -> dict[str, Any]:
    """Return the columns of an event, but for its review."""
    evidence = dict(event.evidence)
    rate_bpm = next((evidence[name] for name in _RATES if name in evidence), None)
    return {
        "analysis_id": analysis_id,
        "kind": event.kind,
        "start_s": event.start_s,
        "end_s": event.end_s,
        "detected_s": event.detected_s,
        "duration_s": round(event.end_s - event.start_s, 6),
        "rate_bpm": rate_bpm if isinstance(rate_bpm, int | float) else None,
        "source": source,
        "superseded": False,
        "evidence": evidence,
    }
