"""A recording's events of one kind, as arrays."""

from collections import defaultdict
from typing import Any

import numpy as np

from isoline.model.arrays import Flags, Floats
from isoline_storage import Database, queries


class Spans:
    """Starts, ends and rates, in time order."""

    def __init__(self, rows: list[Any]) -> None:
        table = np.array(rows, float).reshape(-1, 3)
        self.start_s, self.end_s, self.rate_bpm = table[np.argsort(table[:, 0])].T

    def __len__(self) -> int:
        return len(self.start_s)

    def covers(self, times_s: Floats) -> Flags:
        """Flag the times that lie in a span."""
        reached_s = np.concatenate([[-np.inf], np.maximum.accumulate(self.end_s)])
        flags: Flags = reached_s[np.searchsorted(self.start_s, times_s + 1e-3)] >= times_s - 1e-3
        return flags

    def merged(self, within_s: float = 0.0) -> Floats:
        """Return rows of start and end, with the spans that nearly touch made one."""
        reached_s = np.maximum.accumulate(self.end_s)
        opens = self.start_s > np.append(-np.inf, reached_s[:-1] + within_s)
        return np.column_stack([self.start_s[opens], reached_s[np.roll(opens, -1)]])

    def time_between(self, edges_s: Floats) -> Floats:
        """Return how much of the time from each edge to the next lies in a span."""
        if not len(merged := self.merged()):
            return np.zeros(len(edges_s) - 1)
        total_s = np.cumsum(np.diff(merged))
        so_far_s = np.column_stack([np.append(0, total_s[:-1]), total_s])
        return np.diff(np.asarray(np.interp(edges_s, merged.ravel(), so_far_s.ravel())))

    def count_between(self, edges_s: Floats) -> list[int]:
        """Return how many start from each edge to the next."""
        return list(np.diff(np.searchsorted(self.start_s, edges_s)).tolist())

    def highest(self, values: Floats) -> dict[str, Any] | None:
        """Return the span that has the highest of these values."""
        if np.isnan(values).all():
            return None
        row = np.nanargmax(values)
        rate_bpm = None if np.isnan(self.rate_bpm[row]) else self.rate_bpm[row]
        return {"start_s": self.start_s[row], "end_s": self.end_s[row], "rate_bpm": rate_bpm}


def read_spans(database: Database, **filters: Any) -> defaultdict[str, Spans]:
    """Return the events that pass the filters, by kind."""
    rows = defaultdict(list)
    for kind, start_s, end_s, rate_bpm in queries.list_spans(database, **filters):
        rows[kind].append((start_s, end_s, rate_bpm))
    return defaultdict(lambda: Spans([]), {kind: Spans(found) for kind, found in rows.items()})
