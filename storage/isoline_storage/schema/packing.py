"""Keeps beats, P-waves, spikes and trends in compressed blocks of records.

A row for each beat would take ten times as long to write and to read. The layouts are part of the
stored format: changing one needs a migration.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sqlalchemy as sa
import zstandard
from numpy.typing import NDArray

from isoline import Findings
from isoline_storage.schema import bulk
from isoline_storage.schema.tables import mark_blocks

Records = NDArray[np.void]

TREND = "trend:"
BLOCK_MARKS = 1024
_LAYOUTS = {
    "beats": "time_s:<f8 label:S1 rr_s:<f8 family:<i4 misfit:<f4 width_s:<f4 onset_s:<f8",
    "p_waves": "time_s:<f8 onset_s:<f8 pr_s:<f8 conducted:? sinus_match:<f4 log_odds:<f4",
    "spikes": "time_s:<f8",
    "trend": "time_s:<f8 value:<f8",
}
_TYPES = {
    name: np.dtype([tuple(field.split(":")) for field in layout.split()])
    for name, layout in _LAYOUTS.items()
}
_block = mark_blocks.c

_OWN = (_block.analysis_id == sa.bindparam("analysis_id")) & (_block.name == sa.bindparam("name"))
_END_S = sa.bindparam("end_s", type_=sa.Double)
# Only `last_s` is indexed, so the search is ended at the first block that reaches `end_s`.
_REACHED_S = sa.select(sa.func.min(_block.last_s)).where(_OWN, _block.last_s >= _END_S)
_LAST_S = sa.func.coalesce(_REACHED_S.correlate(None).scalar_subquery(), _END_S)
_BETWEEN = (
    sa.select(_block.data)
    .where(_OWN, _block.last_s.between(sa.bindparam("start_s"), _LAST_S))
    .order_by(_block.last_s)
)


def add_marks(connection: sa.Connection, analysis_id: int, findings: Findings) -> None:
    """Store all of some findings but their events."""
    tables = {
        "beats": vars(findings.beats),
        "p_waves": vars(findings.p_waves),
        "spikes": {"time_s": findings.spikes_s},
        **{TREND + name: vars(trend) for name, trend in findings.trends.items()},
    }
    filled = {name: columns for name, columns in tables.items() if len(columns["time_s"])}
    rows = [
        row for name in filled for row in _rows(analysis_id, name, _records(name, filled[name]))
    ]
    bulk.insert(connection, mark_blocks, rows)


def read(
    connection: sa.Connection,
    analysis_id: int,
    name: str,
    start_s: float = -math.inf,
    end_s: float = math.inf,
) -> Records:
    """Return the records from `start_s` up to `end_s`."""
    wanted = {"analysis_id": analysis_id, "name": name, "start_s": start_s, "end_s": end_s}
    unpack, blocks = zstandard.ZstdDecompressor().decompress, connection.scalars(_BETWEEN, wanted)
    records = np.frombuffer(b"".join(map(unpack, blocks)), _type(name))
    first, last = np.searchsorted(records["time_s"], (start_s, end_s))
    return records[first:last]


def names(connection: sa.Connection, analysis_id: int) -> list[str]:
    """Return the names under which an analysis has marks."""
    query = sa.select(_block.name).where(_block.analysis_id == analysis_id).distinct()
    return sorted(connection.scalars(query))


def merge_small_blocks(connection: sa.Connection, analysis_id: int) -> None:
    """Join the many small blocks that a live analysis has added since its last full ones."""
    for name in names(connection, analysis_id):
        own = (_block.analysis_id == analysis_id) & (_block.name == name)
        full = sa.select(_block.last_s).where(own, _block.marks >= BLOCK_MARKS)
        full_to_s = connection.scalar(full.order_by(_block.last_s.desc()).limit(1))
        since_s = -math.inf if full_to_s is None else math.nextafter(full_to_s, math.inf)
        records = read(connection, analysis_id, name, since_s)
        connection.execute(mark_blocks.delete().where(own, _block.last_s >= since_s))
        bulk.insert(connection, mark_blocks, list(_rows(analysis_id, name, records)))


def _type(name: str) -> np.dtype[np.void]:
    return _TYPES[name.partition(":")[0]]


def _records(name: str, columns: Mapping[str, NDArray[Any]]) -> Records:
    records = np.empty(len(columns["time_s"]), _type(name))
    for field in records.dtype.names or ():
        records[field] = columns[field]
    return records


def _rows(analysis_id: int, name: str, records: Records) -> Iterator[dict[str, Any]]:
    for first in range(0, len(records), BLOCK_MARKS):
        part = records[first : first + BLOCK_MARKS]
        yield {
            "analysis_id": analysis_id,
            "name": name,
            "first_s": float(part["time_s"][0]),
            "last_s": float(part["time_s"][-1]),
            "marks": len(part),
            "data": zstandard.compress(part.tobytes(), 1),
        }
