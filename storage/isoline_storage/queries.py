"""Lists recordings and events, as plain values. Each recording shows one analysis."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from isoline_storage.beds import MONITOR_LOST, stale_at
from isoline_storage.database import Database, StorageError
from isoline_storage.schema import Status, analyses, events, recordings

Row = dict[str, Any]

_MOST_ID_DIGITS = 9

_MOMENT = analyses.c.updated_at.type
_WHOLE = Status.FINISHED.value, Status.LIVE.value

_other = analyses.alias("other")
# The newest finished or live analysis of a recording or, while it has none, the newest.
_SHOWN = (
    sa.select(_other.c.id)
    .where(_other.c.recording_id == recordings.c.id)
    .order_by(_other.c.status.in_(_WHOLE).desc(), _other.c.id.desc())
    .limit(1)
    .correlate(recordings)
    .scalar_subquery()
)
_ANALYSED = recordings.join(analyses, analyses.c.id == _SHOWN)
_IS_LOST = (analyses.c.status == Status.LIVE.value) & (
    analyses.c.updated_at < sa.bindparam("stale_at", callable_=stale_at, type_=_MOMENT)
)

_RECORDINGS = (
    sa.select(
        recordings.c.id,
        recordings.c.name,
        recordings.c.rate_hz,
        (recordings.c.samples / recordings.c.rate_hz).cast(sa.Double).label("duration_s"),
        recordings.c.leads,
        analyses.c.beats,
        recordings.c.started_at,
        sa.case((_IS_LOST, MONITOR_LOST), else_=analyses.c.status).label("status"),
        analyses.c.unreadable_s,
        recordings.c.patient,
        recordings.c.clock_ratio,
    )
    .select_from(_ANALYSED)
    .order_by(recordings.c.id)
)
_EVENTS = (
    sa.select(
        events.c.id,
        recordings.c.id.label("recording_id"),
        recordings.c.name.label("recording"),
        *events.c["kind", "start_s", "end_s", "detected_s", "evidence"],
    )
    .select_from(_ANALYSED.join(events, events.c.analysis_id == analyses.c.id))
    .where(analyses.c.status.in_(_WHOLE))
    .order_by(recordings.c.id, events.c.start_s, events.c.kind, events.c.end_s)
)

RECORDING_FIELDS = tuple(_RECORDINGS.selected_columns.keys())
EVENT_FIELDS = tuple(_EVENTS.selected_columns.keys())


def list_recordings(database: Database) -> Iterator[Row]:
    """Yield every recording, oldest first."""
    return _rows(database, _RECORDINGS)


def list_events(
    database: Database, *, recording_id: int | None = None, kinds: Sequence[str] = ()
) -> Iterator[Row]:
    """Yield the events of the analyses shown, by recording and time. In `kinds`, * is any text."""
    query = _EVENTS
    if recording_id is not None:
        query = query.where(recordings.c.id == recording_id)
    if kinds:
        query = query.where(sa.or_(*map(_is_of_kind, kinds)))
    return _rows(database, query)


def list_kinds(database: Database) -> list[str]:
    """Return every kind of event that is stored."""
    return [row["kind"] for row in _rows(database, sa.select(events.c.kind).distinct())]


def find_recording(database: Database, name_or_id: str) -> int:
    """Return the id of the one recording with this name or, if none has it, with this id.

    ``id:7`` is always an id, for when another recording is named 7.
    """
    number = name_or_id.removeprefix("id:")
    ids = sa.select(recordings.c.id).order_by(recordings.c.id)
    with database.reading() as connection:
        found: Sequence[int] = connection.scalars(ids.where(recordings.c.name == name_or_id)).all()
        if not found and number.isdecimal() and len(number) <= _MOST_ID_DIGITS:
            found = connection.scalars(ids.where(recordings.c.id == int(number))).all()
    if not found:
        raise StorageError(
            f"{database.label}: no recording has the name or id '{name_or_id}'. "
            "'isoline recordings' lists them."
        )
    if len(found) > 1:
        raise StorageError(
            f"{database.label}: several recordings are named '{name_or_id}'. "
            f"Give one of their ids: {', '.join(f'id:{id_}' for id_ in found)}."
        )
    return found[0]


def shown_analysis(recording_id: int) -> sa.ScalarSelect[int]:
    """Return a subquery for the id of the analysis that a recording shows."""
    return sa.select(_SHOWN).where(recordings.c.id == recording_id).scalar_subquery()


def _is_of_kind(pattern: str) -> sa.ColumnElement[bool]:
    if "*" not in pattern:
        return events.c.kind == pattern
    escaped = pattern.replace("/", "//").replace("%", "/%").replace("_", "/_")
    return events.c.kind.like(escaped.replace("*", "%"), escape="/")


def _rows(database: Database, query: sa.Executable) -> Iterator[Row]:
    with database.reading() as connection:
        yield from map(dict, connection.execute(query).mappings())
