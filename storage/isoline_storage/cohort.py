"""A row for each recording, as a study compares them."""

import math
from typing import Any

from isoline_storage.live.beds import MONITOR_LOST
from isoline_storage.queries import Row, list_recordings
from isoline_storage.schema.current import WHOLE
from isoline_storage.schema.database import Database
from isoline_storage.stored import read_findings

__all__ = ["list_cohort"]

_IDENTITY = {
    "recording_id": "id",
    "recording": "name",
    "patient": "patient",
    "started_at": "started_at",
}


def list_cohort(database: Database, *, patient: str | None = None) -> list[Row]:
    """Return the summary of each recording after its edits, with the variability of its first day.

    A recording whose analysis did not finish is left out. All rows have the same keys.
    """
    recordings = list_recordings(database, patient=patient)
    rows = [_row(database, own) for own in recordings if own["status"] in (*WHOLE, MONITOR_LOST)]
    names = dict.fromkeys(name for row in rows for name in row)
    return [{name: row.get(name) for name in names} for row in rows]


def _row(database: Database, recording: Row) -> Row:
    findings = read_findings(database, recording["id"])
    days = findings.hrv().drop(columns=["start_s", "end_s"]).to_dict("records")
    measures = findings.summary() | (days[0] if days else {})
    identity = {name: recording[field] for name, field in _IDENTITY.items()}
    return identity | {name: _plain(value) for name, value in measures.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    return value
