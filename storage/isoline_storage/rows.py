"""Turns recordings and findings into rows, for the writers of files and of beds alike."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from itertools import chain, repeat
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from isoline import Event, Findings, Recording
from isoline_storage import schema
from isoline_storage.schema import Status, analyses

_MOST_PARAMETERS = 999  # of one statement, in the oldest SQLite

_UPDATE_ANALYSIS = (
    analyses.update()
    .where(analyses.c.id == sa.bindparam("analysis_id"))
    .values(
        beats=analyses.c.beats + sa.bindparam("more_beats"),
        unreadable_s=analyses.c.unreadable_s + sa.bindparam("more_unreadable_s"),
    )
)


def describe(recording: Recording) -> dict[str, Any]:
    """Return the columns of a recording that has no samples yet, but for its name and digest."""
    started_at = recording.source.started_at
    return {
        "rate_hz": recording.rate_hz,
        "leads": list(recording.leads),
        "channels": [asdict(channel) for channel in recording.channels],
        "samples": 0,
        "started_at": started_at and started_at.isoformat(),
        "clock_ratio": 1.0,
        "thinned_samples": 0,
    }


def add_analysis(connection: sa.Connection, recording_id: int, about: Mapping[str, Any]) -> int:
    """Insert an empty analysis with these settings, versions and time. Return its id."""
    row = {
        **about,
        "recording_id": recording_id,
        "status": Status.UNFINISHED.value,
        "updated_at": datetime.now(UTC),
        "beats": 0,
        "unreadable_s": 0.0,
    }
    return int(connection.execute(analyses.insert().returning(analyses.c.id), row).scalar_one())


def add_findings(
    connection: sa.Connection,
    analysis_id: int,
    findings: Findings,
    status: Status,
    error: str | None = None,
) -> None:
    """Insert findings, and bring the analysis's counts and status up to date."""
    for table, found in ((schema.beats, findings.beats), (schema.p_waves, findings.p_waves)):
        columns = [getattr(found, column.name) for column in list(table.c)[1:]]
        _insert_columns(connection, table, analysis_id, columns)
    _insert_columns(connection, schema.spikes, analysis_id, [findings.spikes_s])
    for name, trend in findings.trends.items():
        columns = [np.full(len(trend), name), trend.time_s, trend.value]
        _insert_columns(connection, schema.trends, analysis_id, columns)
    if events := [event_row(analysis_id, event) for event in findings.events]:
        connection.execute(schema.events.insert(), events)
    connection.execute(
        _UPDATE_ANALYSIS,
        {
            "analysis_id": analysis_id,
            "status": status.value,
            "error": error,
            "updated_at": datetime.now(UTC),
            "more_beats": len(findings.beats),
            "more_unreadable_s": findings.unreadable_s,
        },
    )


def event_row(analysis_id: int, event: Event) -> dict[str, Any]:
    """Return the columns of an event."""
    return {
        "analysis_id": analysis_id,
        "kind": event.kind,
        "start_s": event.start_s,
        "end_s": event.end_s,
        "detected_s": event.detected_s,
        "evidence": dict(event.evidence),
    }


def _insert_columns(
    connection: sa.Connection, table: sa.Table, analysis_id: int, columns: Sequence[NDArray[Any]]
) -> None:
    """Insert many rows to a statement, straight through the driver: several times faster."""
    width = len(table.c)
    rows = zip(repeat(analysis_id), *map(_nullable, columns))
    values = tuple(chain.from_iterable(rows))
    mark = "?" if connection.dialect.paramstyle == "qmark" else "%s"
    start = f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) VALUES "
    step = _MOST_PARAMETERS // width * width
    for first in range(0, len(values), step):
        some = values[first : first + step]
        marks = ", ".join([f"({', '.join([mark] * width)})"] * (len(some) // width))
        connection.exec_driver_sql(start + marks, some)


def _nullable(column: NDArray[Any]) -> list[Any]:
    values: list[Any] = column.tolist()
    if column.dtype.kind == "f":
        for row in np.flatnonzero(np.isnan(column)):
            values[row] = None
    return values
