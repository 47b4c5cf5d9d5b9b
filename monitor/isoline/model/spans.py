"""Sets of stretches of time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from isoline.model.arrays import Flags, Floats

TOUCHING_S = 1e-6


class Spans:
    """Stretches in seconds, ends included. Those within `join_s` of each other become one.

    Attributes
    ----------
    rows
        The start and the end of each, in time order.
    """

    def __init__(
        self, spans: Floats | Iterable[tuple[float, float]] = (), join_s: float = TOUCHING_S
    ) -> None:
        given = spans if isinstance(spans, np.ndarray) else list(spans)
        self.rows: Floats = np.asarray(given, np.float64).reshape(-1, 2)
        if len(self.rows) > 1:
            starts, ends = self.rows[np.argsort(self.rows[:, 0])].T
            ends = np.maximum.accumulate(ends)
            opens = np.append(True, starts[1:] > ends[:-1] + join_s)
            self.rows = np.column_stack([starts[opens], ends[np.append(opens[1:], True)]])

    @classmethod
    def union(cls, sets: Iterable[Spans]) -> Spans:
        """Return what lies in any of the sets."""
        return cls(np.vstack([np.empty((0, 2)), *(one.rows for one in sets)]))

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return map(tuple, self.rows.tolist())

    def __len__(self) -> int:
        return len(self.rows)

    def __or__(self, other: Spans) -> Spans:
        return Spans.union((self, other)) if other else self

    def __invert__(self) -> Spans:
        gaps = np.concatenate([[-math.inf], self.rows.ravel(), [math.inf]]).reshape(-1, 2)
        return Spans(gaps[gaps[:, 0] < gaps[:, 1]])

    def __and__(self, other: Spans) -> Spans:
        return ~(~self | ~other)

    def __sub__(self, other: Spans) -> Spans:
        return ~(~self | other) if other else self

    @property
    def total_s(self) -> float:
        """How long they last together."""
        return float(np.diff(self.rows).sum())

    def clip(self, start_s: float, end_s: float) -> Spans:
        """Return what lies between two moments."""
        rows = self.rows.clip(start_s, end_s)
        return Spans(rows[rows[:, 0] < rows[:, 1]])

    def lasting(self, least_s: float) -> Spans:
        """Return the stretches that last so long."""
        return Spans(self.rows[np.diff(self.rows)[:, 0] >= least_s])

    def touch(self, starts_s: ArrayLike, ends_s: ArrayLike) -> Flags:
        """Tell for each window whether it meets a stretch."""
        begun = np.searchsorted(self.rows[:, 0], np.asarray(ends_s), "right")
        return np.asarray(begun > np.searchsorted(self.rows[:, 1], np.asarray(starts_s), "left"))

    def contain(self, times_s: Floats, slack_s: float = 0.0) -> Flags:
        """Tell for each moment whether it lies in a stretch."""
        return self.touch(times_s - slack_s, times_s + slack_s)

    def seconds_in(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Return how much of each window lies in a stretch."""
        if not len(self):
            return np.zeros(len(starts_s))
        total_s = np.cumsum(np.diff(self.rows))
        so_far_s = np.column_stack([np.append(0, total_s[:-1]), total_s]).ravel()
        first, last = (np.interp(at, self.rows.ravel(), so_far_s) for at in (starts_s, ends_s))
        return np.asarray(last - first)
