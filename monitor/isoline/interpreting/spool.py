"""Holds the tables of an analysis between measuring and interpreting, in flat memory."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np

from isoline.interpreting.measurements import TABLE, Extent, Measurements, marks_of
from isoline.model.findings import Event, Findings
from isoline.model.records import NO_RECORDS, Records, as_records, between, end_to_end

IN_MEMORY_BYTES = 1 << 23


class _Block(NamedTuple):
    first_s: float
    last_s: float
    offset: int
    rows: int
    dtype: np.dtype[np.void]


class Spool(Measurements):
    """Takes findings piece by piece. Those of a long recording wait in a nameless file."""

    def __init__(self, extent: Extent) -> None:
        self.extent = extent
        self._file = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._blocks: dict[str, list[_Block]] = {}
        self._events: list[Event] = []

    def close(self) -> None:
        """Let go of the file."""
        self._file.close()

    def add(self, findings: Findings) -> None:
        """Take the next findings."""
        self._events += findings.events
        for name, columns in marks_of(findings).items():
            self._write(name, as_records(columns))
        for name, rows in findings.tables.items():
            self._write(TABLE + name, rows)

    def _write(self, name: str, rows: Records) -> None:
        first_s, last_s = rows["time_s"][[0, -1]].tolist()
        block = _Block(first_s, last_s, self._file.seek(0, 2), len(rows), rows.dtype)
        self._blocks.setdefault(name, []).append(block)
        self._file.write(np.ascontiguousarray(rows).view(np.uint8).data)

    def names(self) -> Collection[str]:
        return self._blocks

    def read(self, name: str, from_s: float, to_s: float) -> Records:
        blocks, parts = self._blocks.get(name, []), [NO_RECORDS]
        first = bisect_left(blocks, from_s, key=lambda block: block.last_s)
        for block in blocks[first : bisect_left(blocks, to_s, key=lambda block: block.first_s)]:
            self._file.seek(block.offset)
            data = self._file.read(block.rows * block.dtype.itemsize)
            parts.append(between(np.frombuffer(data, block.dtype), from_s, to_s))
        return end_to_end(parts)

    def events(
        self, from_s: float, to_s: float, kinds: Collection[str] | None = None
    ) -> Sequence[Event]:
        return [
            event
            for event in self._events
            if event.end_s >= from_s and event.start_s <= to_s
            if kinds is None or event.kind in kinds
        ]
