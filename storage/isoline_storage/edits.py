"""What reviewers change. Each edit has who and when, can be undone, and outlives an analysis."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import ArrayLike

from isoline import InputError
from isoline.model.findings import BEAT_LABELS
from isoline_storage import marks
from isoline_storage.live.beds import stale_at
from isoline_storage.review import reinterpretation
from isoline_storage.review.corrections import NO_BEAT, pack_times
from isoline_storage.schema import totals
from isoline_storage.schema.clock import in_utc, plain
from isoline_storage.schema.current import MOST_ID, require_whole, shown_analysis
from isoline_storage.schema.database import Database, NotFoundError
from isoline_storage.schema.tables import Status, analyses, edits, events
from isoline_storage.schema.text import checked_text

__all__ = [
    "Entry",
    "add_events",
    "conclude",
    "judge_event",
    "label_beats",
    "label_family",
    "list_edits",
    "undo",
]

Verdict = Literal["confirmed", "rejected", "unreviewed"]

_LISTED = [column for column in edits.c if column.name != "times"]


class Entry(NamedTuple):
    """An event that a person adds. A diary entry has the kind ``symptom``."""

    start_s: float
    end_s: float
    text: str = ""
    kind: str = "symptom"


def label_beats(
    database: Database, recording_id: int, times_s: ArrayLike, label: str | None, *, by: str
) -> int:
    """Label the beats at these times, adding any that are missing; None removes them.

    Like every edit, it returns the id that undoes it.
    """
    with _editing(database, recording_id) as connection:
        return _label(connection, recording_id, times_s, label, by)


def label_family(
    database: Database, recording_id: int, family: int, label: str | None, *, by: str
) -> int:
    """Label every beat of a family, or remove them all."""
    with _editing(database, recording_id) as connection:
        beats = marks.beats_in(connection, recording_id, 0, np.inf, edited=True)
        if not len(times_s := beats.time_s[beats.family == family]):
            raise NotFoundError(f"The recording {recording_id} has no family {family}.")
        return _label(connection, recording_id, times_s, label, by)


def judge_event(database: Database, event_id: int, verdict: Verdict, *, by: str) -> int:
    """Confirm or reject an event, or take that back."""
    if verdict not in ("confirmed", "rejected", "unreviewed"):
        raise InputError(f"A verdict is confirmed, rejected or unreviewed, not '{verdict}'.")
    query = sa.select(analyses.c.recording_id, events).join(analyses)
    with database.reading() as connection:
        event = connection.execute(query.where(events.c.id == min(event_id, 2**62))).first()
    if event is None:
        raise NotFoundError(f"There is no event with the id {event_id}.")
    span_s = event.start_s, event.end_s
    with _editing(database, event.recording_id) as connection:
        edit_id = _add(connection, event.recording_id, "verdict", span_s, by, verdict, event.kind)
        reinterpretation.follow_verdicts(connection, event.recording_id, span_s)
    return edit_id


def add_events(
    database: Database, recording_id: int, entries: Sequence[Entry], *, by: str
) -> list[int]:
    """Add diary entries or missed events. One that is already there is not added again."""
    own = sa.select(*edits.c["start_s", "end_s", "value", "kind"]).where(
        edits.c.recording_id == recording_id, edits.c.action == "event", edits.c.undone_at.is_(None)
    )
    with _editing(database, recording_id) as connection:
        duration_s = shown_analysis(connection, recording_id).duration_s
        known, ids = set(map(tuple, connection.execute(own))), []
        for start_s, end_s, text, kind in dict.fromkeys(entries):
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,63}", kind):
                raise InputError(f"A kind is lower case with underscores, not '{kind}'.")
            _check_within((start_s, end_s), duration_s)
            if (start_s, end_s, text := checked_text(text), kind) not in known:
                ids.append(
                    _add(connection, recording_id, "event", (start_s, end_s), by, text, kind)
                )
        reinterpretation.follow_additions(connection, recording_id)
    return ids


def conclude(database: Database, recording_id: int, text: str, *, by: str) -> int:
    """Write the conclusion of the report. The latest one stands."""
    with _editing(database, recording_id) as connection:
        return _add(connection, recording_id, "conclusion", (0, 0), by, checked_text(text, 4000))


def undo(database: Database, edit_id: int, *, by: str) -> None:
    """Take an edit back. It stays in the list, with who undid it."""
    with database.reading() as connection:
        own = edits.c.id == (edit_id if 0 < edit_id <= MOST_ID else 0)
        if (edit := connection.execute(sa.select(*_LISTED).where(own)).first()) is None:
            raise NotFoundError(f"There is no edit with the id {edit_id}.")
    undone = {"undone_by": checked_text(by), "undone_at": datetime.now(UTC)}
    with _editing(database, edit.recording_id) as connection:
        connection.execute(edits.update().where(own, edits.c.undone_at.is_(None)).values(undone))
        if edit.action == "beats":
            _refuse_live(connection, edit.recording_id)
            reinterpretation.follow_beats(connection, edit.recording_id, (edit.start_s, edit.end_s))
        elif edit.action == "verdict":
            reinterpretation.follow_verdicts(
                connection, edit.recording_id, (edit.start_s, edit.end_s)
            )
        elif edit.action == "event":
            reinterpretation.follow_additions(connection, edit.recording_id)


def list_edits(database: Database, recording_id: int) -> list[dict[str, Any]]:
    """Return a recording's edits, oldest first, with those that were undone."""
    query = sa.select(*_LISTED).where(edits.c.recording_id == recording_id).order_by(edits.c.id)
    with database.reading() as connection:
        shown_analysis(connection, recording_id)
        return [plain(row) for row in connection.execute(query).mappings()]


@contextmanager
def _editing(database: Database, recording_id: int) -> Iterator[sa.Connection]:
    require_whole(database, recording_id)
    with database.writing() as connection:
        reinterpretation.lock(connection, recording_id)
        yield connection
        totals.recount(connection, recording_id)


def _refuse_live(connection: sa.Connection, recording_id: int) -> None:
    analysis = shown_analysis(connection, recording_id)
    if analysis.status == Status.LIVE and in_utc(analysis.updated_at) > stale_at():
        raise InputError("This recording is live. Its beats can be edited once it has ended.")


def _check_within(span_s: tuple[float, float], duration_s: float) -> None:
    if not 0 <= span_s[0] <= span_s[1] <= duration_s:
        raise InputError(
            f"{span_s[0]:g} to {span_s[1]:g} s is not within the recording's {duration_s:g} s."
        )


def _label(
    connection: sa.Connection, recording_id: int, given_s: ArrayLike, label: str | None, by: str
) -> int:
    if label not in (None, *BEAT_LABELS):
        raise InputError(f"A beat's label is one of {' '.join(BEAT_LABELS)}, not '{label}'.")
    if not len(times_s := np.unique(np.asarray(given_s, np.float64))):
        raise InputError("Give the time of at least one beat.")
    span_s = float(times_s[0]), float(times_s[-1])
    _check_within(span_s, shown_analysis(connection, recording_id).duration_s)
    _refuse_live(connection, recording_id)
    more = {"beats": len(times_s), "times": pack_times(times_s)}
    edit_id = _add(connection, recording_id, "beats", span_s, by, label or NO_BEAT, None, more)
    reinterpretation.follow_beats(connection, recording_id, span_s)
    return edit_id


def _add(
    connection: sa.Connection,
    recording_id: int,
    action: str,
    span_s: tuple[float, float],
    by: str,
    value: str,
    kind: str | None = None,
    more: dict[str, Any] | None = None,
) -> int:
    row = {
        "recording_id": recording_id,
        "action": action,
        "start_s": span_s[0],
        "end_s": span_s[1],
        "kind": kind,
        "value": value,
        "beats": 0,
        "made_by": checked_text(by),
        "made_at": datetime.now(UTC),
        **(more or {}),
    }
    return int(connection.execute(edits.insert().returning(edits.c.id), row).scalar_one())
