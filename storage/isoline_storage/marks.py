"""Reads back the beats, P-waves and trends of the analysis that a recording shows."""

import math
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from isoline import Beats, PWaves
from isoline_storage import schema
from isoline_storage.database import Database
from isoline_storage.queries import shown_analysis


def read_beats(
    database: Database, recording_id: int, start_s: float = 0.0, end_s: float = math.inf
) -> Beats:
    """Return the beats from `start_s` up to `end_s`. Their `shape` has no fields."""
    columns = _read(database, schema.beats, Beats(), recording_id, (start_s, end_s))
    return Beats(**columns, shape=np.empty(len(columns["time_s"]), []))


def read_p_waves(
    database: Database, recording_id: int, start_s: float = 0.0, end_s: float = math.inf
) -> PWaves:
    """Return the P-waves that peak from `start_s` up to `end_s`."""
    return PWaves(**_read(database, schema.p_waves, PWaves(), recording_id, (start_s, end_s)))


def read_trends(
    database: Database, recording_id: int
) -> dict[str, tuple[NDArray[np.float64], NDArray[np.float64]]]:
    """Return the times and the values of each trend, by name."""
    owner, name, time_s, value = schema.trends.c
    query = sa.select(name, time_s, value).where(owner == shown_analysis(recording_id))
    trends = {}
    with database.reading() as connection:
        rows = connection.execute(query.order_by(name, time_s))
        for key, group in groupby(rows, itemgetter(0)):
            _, times_s, values = zip(*group, strict=True)
            trends[key] = np.array(times_s), np.array(values)
    return trends


def _read(
    database: Database,
    table: sa.Table,
    like: Beats | PWaves,
    recording_id: int,
    span_s: tuple[float, float],
) -> dict[str, NDArray[Any]]:
    """Return each stored column with the type that it has in `like`; NULL becomes NaN."""
    owner, *columns = table.c
    query = (
        sa.select(*columns)
        .where(owner == shown_analysis(recording_id))
        .where(table.c.time_s >= span_s[0], table.c.time_s < span_s[1])
        .order_by(table.c.time_s)
    )
    with database.reading() as connection:
        rows = connection.execute(query).all()
    return {
        column.name: np.array([row[place] for row in rows], getattr(like, column.name).dtype)
        for place, column in enumerate(columns)
    }
