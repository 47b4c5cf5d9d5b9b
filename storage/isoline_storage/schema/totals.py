"""Keeps the totals of each kind of event, so that a summary of an archive need not read them all.

They count what a finished analysis shows and no reviewer has rejected. A live one has none in use.
"""

import sqlalchemy as sa

from isoline_storage.schema.current import current_analysis
from isoline_storage.schema.tables import Status, event_totals, events

FIGURES = (
    sa.func.count().label("count"),
    sa.func.sum(events.c.duration_s).label("total_s"),
    sa.func.max(events.c.duration_s).label("longest_s"),
    sa.func.max(events.c.rate_bpm).label("fastest_bpm"),
    sa.func.min(events.c.rate_bpm).label("slowest_bpm"),
)

_ANALYSIS = sa.bindparam("analysis", type_=sa.Integer)
_COUNTED = (
    sa.select(events.c.analysis_id, events.c.kind, *FIGURES)
    .where(events.c.analysis_id == _ANALYSIS, events.c.superseded == sa.false())
    .where(events.c.review.is_distinct_from("rejected"))
    .group_by(events.c.analysis_id, events.c.kind)
)
_DELETE = event_totals.delete().where(event_totals.c.analysis_id == _ANALYSIS)
_INSERT = event_totals.insert().from_select(_COUNTED.selected_columns.keys(), _COUNTED)


def recount(connection: sa.Connection, recording_id: int) -> None:
    """Count the events that a recording shows again. The caller holds the recording's lock."""
    analysis = current_analysis(connection, recording_id)
    if analysis.status == Status.FINISHED:
        connection.execute(_DELETE, {"analysis": analysis.id})
        connection.execute(_INSERT, {"analysis": analysis.id})
