"""Brings a recording's events in line with its edits. The machine's own are never deleted."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from isoline import Config, Event, Findings, PluginError
from isoline.interpreting.regrouping import regroup, regrouped_kinds
from isoline.model.arrays import Floats
from isoline_storage import marks
from isoline_storage.review.settings import stored_config
from isoline_storage.schema import bulk, totals
from isoline_storage.schema.current import shown_analysis
from isoline_storage.schema.tables import analyses, edits, events, recordings
from isoline_storage.writing.rows import event_row

Span = tuple[float, float]

REACH_S = 45.0  # how far from itself an edited beat can change an event
CONTEXT_S = 60.0
SLACK_S = 0.1
# Two names for one finding. Rejecting either rejects both; confirming the graver confirms both.
_LESSER = {
    "asystole": "pause",
    "ventricular_tachycardia": "ventricular_run",
    "supraventricular_tachycardia": "supraventricular_run",
}
_GRAVER = {lesser: graver for graver, lesser in _LESSER.items()}
_HIDING = "noise", "signal_gap", "calibration", "ventricular_fibrillation"
_BY_ID = events.update().where(events.c.id == sa.bindparam("event"))


def carry_over(connection: sa.Connection, recording_id: int) -> None:
    """Apply all edits to an analysis that has just finished, and total its events."""
    lock(connection, recording_id)
    if connection.execute(_standing(recording_id).limit(1)).first():
        follow_beats(connection, recording_id, (-math.inf, math.inf))
        follow_additions(connection, recording_id)
        follow_verdicts(connection, recording_id, (-math.inf, math.inf))
    totals.recount(connection, recording_id)


def lock(connection: sa.Connection, recording_id: int) -> None:
    """Make other editors of this recording wait for the end of the transaction."""
    own = sa.select(recordings.c.id).where(recordings.c.id == recording_id)
    connection.execute(own.with_for_update(key_share=True))


def follow_beats(connection: sa.Connection, recording_id: int, changed_s: Span) -> None:
    """Group the beats into events again, around a span in which some were edited."""
    analysis = shown_analysis(connection, recording_id)
    settings = sa.select(analyses.c.settings).where(analyses.c.id == analysis.id)
    config = stored_config(connection.execute(settings).scalar_one())
    low_s, high_s = changed_s[0] - REACH_S, changed_s[1] + REACH_S
    old = connection.execute(
        _overlapping(analysis.id, (low_s, high_s), *events.c["source", "superseded", "evidence"])
        .where(events.c.kind.in_(regrouped_kinds(config)))
        .where(events.c.source != "reviewer")
    ).all()
    context_s = (
        min([low_s, *(row.start_s for row in old)]) - CONTEXT_S,
        min(max([high_s, *(row.end_s for row in old)]) + CONTEXT_S, analysis.duration_s),
    )
    wanted: dict[tuple[Any, ...], Any]
    if marks.corrections_in(connection, recording_id, *context_s):
        found = _regrouped(connection, recording_id, analysis.id, context_s, config)
        wanted = {_key(e): e for e in found if e.end_s >= low_s and e.start_s <= high_s}
    else:
        wanted = {_key(row): row for row in old if row.source == "machine"}
    _replace(connection, analysis.id, old, wanted)
    follow_verdicts(connection, recording_id, context_s)


def follow_additions(connection: sa.Connection, recording_id: int) -> None:
    """Show the events and the diary entries that reviewers have added."""
    analysis_id = shown_analysis(connection, recording_id).id
    added = [
        Event(edit.kind, edit.start_s, edit.end_s, edit.start_s, {"text": edit.value})
        for edit in connection.execute(_standing(recording_id).where(edits.c.action == "event"))
    ]
    old = connection.execute(
        sa.select(events).where(events.c.analysis_id == analysis_id, events.c.source == "reviewer")
    ).all()
    _replace(connection, analysis_id, old, {_key(event): event for event in added}, "reviewer")


def follow_verdicts(connection: sa.Connection, recording_id: int, span_s: Span) -> None:
    """Give each event in a span the latest verdict that covers half of it or more."""
    analysis_id = shown_analysis(connection, recording_id).id
    verdicts = connection.execute(_standing(recording_id).where(edits.c.action == "verdict")).all()
    near = _overlapping(analysis_id, (span_s[0] - SLACK_S, span_s[1] + SLACK_S), events.c.review)
    kinds = sorted({kind for verdict in verdicts for kind in _judged_kinds(verdict)})
    rows = connection.execute(
        near.where(events.c.kind.in_(kinds) | events.c.review.is_not(None)).order_by("start_s")
    ).all()
    reviews: dict[int, str | None] = {row.id: None for row in rows}
    middles = sorted(((row.start_s + row.end_s) / 2, place) for place, row in enumerate(rows))
    for verdict in verdicts:
        low_s, high_s = verdict.start_s - SLACK_S, verdict.end_s + SLACK_S
        first, last = bisect_left(middles, (low_s, 0)), bisect_right(middles, (high_s, len(rows)))
        for row in (rows[place] for _, place in middles[first:last]):
            covered_s = min(row.end_s, high_s) - max(row.start_s, low_s)
            if row.kind in _judged_kinds(verdict) and 2 * covered_s >= row.end_s - row.start_s:
                reviews[row.id] = None if verdict.value == "unreviewed" else verdict.value
    changed = [{"event": r.id, "review": reviews[r.id]} for r in rows if r.review != reviews[r.id]]
    if changed:
        connection.execute(_BY_ID, changed)


def _judged_kinds(verdict: sa.Row[Any]) -> set[str]:
    twins = _LESSER if verdict.value == "confirmed" else _LESSER | _GRAVER
    return {verdict.kind, twins.get(verdict.kind, verdict.kind)}


def _standing(recording_id: int) -> sa.Select[Any]:
    return (
        sa.select(*edits.c["id", "kind", "start_s", "end_s", "value"])
        .where(edits.c.recording_id == recording_id, edits.c.undone_at.is_(None))
        .order_by(edits.c.id)
    )


def _overlapping(analysis_id: int, span_s: Span, *more: Any) -> sa.Select[Any]:
    return sa.select(*events.c["id", "kind", "start_s", "end_s"], *more).where(
        events.c.analysis_id == analysis_id,
        events.c.start_s <= span_s[1],
        events.c.end_s >= span_s[0],
    )


def _key(event: Any) -> tuple[Any, ...]:
    """Return what makes two events the same. Measures of their surroundings may differ a little."""
    facts = sorted(item for item in event.evidence.items() if isinstance(item[1], int | str))
    return event.kind, round(event.start_s, 3), round(event.end_s, 3), *facts


def _replace(
    connection: sa.Connection,
    analysis_id: int,
    old: Sequence[sa.Row[Any]],
    wanted: dict[tuple[Any, ...], Any],
    source: str = "regrouped",
) -> None:
    """Show the wanted events in place of the old. Those that are both keep their ids."""
    flipped, dropped = [], []
    for row in sorted(old, key=lambda row: row.source != "machine"):
        is_wanted = wanted.pop(_key(row), None) is not None
        if row.source != "machine" and not is_wanted:
            dropped.append({"event": row.id})
        elif row.superseded == is_wanted:
            flipped.append({"event": row.id, "superseded": not is_wanted})
    if flipped:
        connection.execute(_BY_ID, flipped)
    if dropped:
        connection.execute(events.delete().where(events.c.id == sa.bindparam("event")), dropped)
    bulk.insert(connection, events, [event_row(analysis_id, e, source) for e in wanted.values()])


def _regrouped(
    connection: sa.Connection, recording_id: int, analysis_id: int, span_s: Span, config: Config
) -> list[Event]:
    given = Findings(
        marks.beats_in(connection, recording_id, *span_s, edited=True),
        p_waves=marks.p_waves_in(connection, recording_id, *span_s),
    )
    leads = sa.select(recordings.c.leads).where(recordings.c.id == recording_id)
    hiding = connection.execute(
        _overlapping(analysis_id, span_s)
        .where(events.c.kind.in_([*_HIDING, "lead_off"]))
        .where(events.c.source == "machine")
    )
    unreadable_s = _unreadable(hiding, len(connection.execute(leads).scalar_one()), span_s[0])
    found = regroup(given, unreadable_s, span_s[1], config)
    if failure := next((e.evidence for e in found if e.kind == "plugin_failure"), None):
        raise PluginError(f"The detector '{failure['plugin']}' failed: {failure['error']}.")
    return found


def _unreadable(hiding: Iterable[sa.Row[Any]], leads: int, unread_to_s: float) -> Floats:
    """Return the spans in which no lead could show a beat, and all before those that were read."""
    steps = [(0.0, leads), (unread_to_s, -leads)] if unread_to_s > 0 else []
    for row in hiding:
        hidden = 1 if row.kind == "lead_off" else leads
        steps += [(row.start_s, hidden), (row.end_s, -hidden)]
    steps.sort(key=lambda step: (step[0], -step[1]))
    times_s, changes = np.array(steps).reshape(-1, 2).T
    edges = np.flatnonzero(np.diff(np.cumsum(changes) >= leads, prepend=False))
    return np.asarray(times_s[edges].reshape(-1, 2))
