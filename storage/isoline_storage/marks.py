"""Reads back the beats, P-waves, spikes and trends of the analysis that a recording shows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from isoline import Beats, PWaves, Trend
from isoline.model.arrays import Floats
from isoline_storage.review.corrections import Correction, corrected, unpack_times
from isoline_storage.schema import packing
from isoline_storage.schema.current import shown_analysis
from isoline_storage.schema.database import Database
from isoline_storage.schema.tables import edits

__all__ = ["read_beats", "read_p_waves", "read_spikes", "read_trends"]

_MARGIN_S = 30.0  # for the interval before the first beat, should its neighbour be edited


def read_beats(
    database: Database,
    recording_id: int,
    from_s: float = 0.0,
    to_s: float = math.inf,
    *,
    edited: bool = True,
) -> Beats:
    """Return the beats from `from_s` up to `to_s`, with reviewers' edits unless told not to.

    Their `shape` has no fields. One that a reviewer added has the family -1.
    """
    with database.reading() as connection:
        return beats_in(connection, recording_id, from_s, to_s, edited=edited)


def read_p_waves(
    database: Database, recording_id: int, from_s: float = 0.0, to_s: float = math.inf
) -> PWaves:
    """Return the P-waves that peak from `from_s` up to `to_s`."""
    with database.reading() as connection:
        return p_waves_in(connection, recording_id, from_s, to_s)


def read_spikes(
    database: Database, recording_id: int, from_s: float = 0.0, to_s: float = math.inf
) -> Floats:
    """Return the times of the pacemaker spikes from `from_s` up to `to_s`."""
    with database.reading() as connection:
        analysis_id = shown_analysis(connection, recording_id).id
        return np.array(packing.read(connection, analysis_id, "spikes", from_s, to_s)["time_s"])


def read_trends(
    database: Database, recording_id: int, prefixes: Sequence[str] = ("",)
) -> dict[str, Trend]:
    """Return the trends whose names begin with one of `prefixes`."""
    wanted = tuple(packing.TREND + prefix for prefix in prefixes)
    with database.reading() as connection:
        analysis_id = shown_analysis(connection, recording_id).id
        return {
            name.removeprefix(packing.TREND): Trend(
                **_columns(packing.read(connection, analysis_id, name), Trend())
            )
            for name in packing.names(connection, analysis_id)
            if name.startswith(wanted)
        }


def beats_in(
    connection: sa.Connection, recording_id: int, from_s: float, to_s: float, *, edited: bool
) -> Beats:
    """Do as `read_beats`, within a transaction."""
    span_s = from_s - _MARGIN_S, to_s + _MARGIN_S
    analysis_id = shown_analysis(connection, recording_id).id
    records = packing.read(connection, analysis_id, "beats", *span_s)
    beats = Beats(**_columns(records, Beats()), shape=np.empty(len(records), []))
    if edited:
        beats = corrected(beats, corrections_in(connection, recording_id, *span_s))
    return beats[beats.rows(from_s, to_s)]


def p_waves_in(connection: sa.Connection, recording_id: int, from_s: float, to_s: float) -> PWaves:
    """Do as `read_p_waves`, within a transaction."""
    analysis_id = shown_analysis(connection, recording_id).id
    records = packing.read(connection, analysis_id, "p_waves", from_s, to_s)
    return PWaves(**_columns(records, PWaves()))


def corrections_in(
    connection: sa.Connection, recording_id: int, from_s: float, to_s: float
) -> list[Correction]:
    """Return what the edits that stand say of the beats in a span, oldest first."""
    query = (
        sa.select(edits.c.times, edits.c.value)
        .where(edits.c.recording_id == recording_id, edits.c.action == "beats")
        .where(edits.c.undone_at.is_(None), edits.c.end_s >= from_s, edits.c.start_s < to_s)
        .order_by(edits.c.id)
    )
    found = []
    for data, label in connection.execute(query):
        times_s = unpack_times(data)
        if len(within_s := times_s[slice(*np.searchsorted(times_s, (from_s, to_s)))]):
            found.append(Correction(within_s, label))
    return found


def _columns(records: packing.Records, like: object) -> dict[str, NDArray[Any]]:
    """Return each field with the type that it has in `like`."""
    return {
        name: records[name].view(np.uint8).astype(np.uint32).view("U1")  # a cast would be slow
        if name == "label"
        else records[name].astype(getattr(like, name).dtype)
        for name in records.dtype.names or ()
    }
