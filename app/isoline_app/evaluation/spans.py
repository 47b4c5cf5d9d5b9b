"""Sets of stretches of time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from isoline.model.arrays import Flags, Floats


class Spans:
    """Stretches in seconds, ends included. Those that touch or overlap become one."""

    def __init__(self, spans: Iterable[tuple[float, float]] = ()) -> None:
        self._starts: list[float] = []
        self._ends: list[float] = []
        for start, end in sorted(spans):
            if self._ends and start <= self._ends[-1]:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def __iter__(self) -> Iterator[tuple[float, float]]:
        return zip(self._starts, self._ends, strict=True)

    def __bool__(self) -> bool:
        return bool(self._starts)

    def __or__(self, other: Spans) -> Spans:
        return Spans([*self, *other])

    def __invert__(self) -> Spans:
        gaps = zip([-math.inf, *self._ends], [*self._starts, math.inf], strict=True)
        return Spans((start, end) for start, end in gaps if start < end)

    def __and__(self, other: Spans) -> Spans:
        return ~(~self | ~other)

    def __sub__(self, other: Spans) -> Spans:
        return ~(~self | other)

    def touch(self, starts_s: Floats, ends_s: Floats) -> Flags:
        """Tell for each window whether it meets a stretch."""
        begun = np.searchsorted(self._starts, ends_s, "right")
        return np.asarray(begun > np.searchsorted(self._ends, starts_s, "left"))

    def contain(self, times_s: Floats) -> Flags:
        """Tell for each moment whether it lies in a stretch."""
        return self.touch(times_s, times_s)

    def seconds_in(self, wholes: Spans) -> Floats:
        """Return how much of this set lies in each of `wholes`, of which it must be a part."""
        homes = np.searchsorted(wholes._starts, self._starts, "right") - 1
        lengths_s = np.subtract(self._ends, self._starts)
        return np.bincount(homes, lengths_s, len(wholes._starts)).astype(np.float64)
