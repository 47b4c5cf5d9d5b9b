"""Drops a bed's old signal, but for the strips around its events."""

from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa

from isoline_storage.schema.database import Database
from isoline_storage.schema.tables import analyses, events, recordings, sample_blocks

STRIP_S = 15.0  # kept on either side of an event's start and of its end
SETTLING_S = 300.0  # by then every event of a moment is known
_MOST_AT_ONCE_S = 6 * 3600


def thin_out(database: Database, bed: str, keep_s: float) -> None:
    """Thin out the bed's recordings up to `keep_s` ago, a few hours of each at a time."""
    oldest = datetime.now(UTC) - timedelta(seconds=max(keep_s, SETTLING_S))
    due = sa.select(recordings).where(
        recordings.c.bed == bed, recordings.c.thinned_samples < recordings.c.samples
    )
    with database.writing() as connection:
        for recording in connection.execute(due).all():
            age_s = (oldest - datetime.fromisoformat(recording.started_at)).total_seconds()
            start = recording.thinned_samples
            end = min(age_s / recording.clock_ratio, start / recording.rate_hz + _MOST_AT_ONCE_S)
            end = min(int(end * recording.rate_hz), recording.samples)
            if end > start:
                _thin(connection, recording, start, end)


def _thin(connection: sa.Connection, recording: sa.Row[Any], start: int, end: int) -> None:
    block, rate_hz = sample_blocks.c, recording.rate_hz
    reach_s = start / rate_hz - 4 * STRIP_S, end / rate_hz + STRIP_S
    spans = connection.execute(
        sa.select(events.c.start_s, events.c.end_s)
        .join(analyses)
        .where(analyses.c.recording_id == recording.id, ~events.c.superseded)
        .where(events.c.end_s >= reach_s[0], events.c.start_s <= reach_s[1])
    )
    seconds = {int(time_s) for span in spans for time_s in span}
    owned = block.recording_id == recording.id
    old = sa.select(block.first_sample, block.end_sample).where(
        owned, block.end_sample.between(start + 1, end)
    )
    dropped = [
        {"end": last}
        for first, last in connection.execute(old)
        if seconds.isdisjoint(range(int(first / rate_hz - STRIP_S), int(last / rate_hz + STRIP_S)))
    ]
    if dropped:
        one = sample_blocks.delete().where(owned, block.end_sample == sa.bindparam("end"))
        connection.execute(one, dropped)
    connection.execute(
        recordings.update().where(recordings.c.id == recording.id).values(thinned_samples=end)
    )
