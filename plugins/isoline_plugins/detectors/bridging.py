"""Makes one episode of a state that hovers at its limit, or that cannot be measured throughout."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Counted(NamedTuple):
    """Spans to report with no least duration, and the extremes of what was measured in each."""

    start_s: Floats
    end_s: Floats
    at_s: Floats
    lowest: Floats
    highest: Floats


class Bridges:
    """Joins spans into runs, and a run that counts to the last one, unless the state ended between.

    Each run must count by itself, so bridging makes no episode where there was none. Nor does a
    verdict rest on how a long episode began, which is out of sight around a reviewer's edit. An
    interpreter needs `within_s` of context, and enough before that to see one run count.
    """

    def __init__(self, join_s: float, least_s: float, within_s: float) -> None:
        self._join_s, self._least_s, self._within_s = join_s, least_s, within_s
        self._start_s = self._end_s = self._counted_s = -math.inf
        self._counts = False
        self._of_run: list[float] = []  # the values that are not yet reported
        self._of_gap: list[float] = []  # and those of runs too short to count

    def take(
        self,
        starts_s: Floats,
        ends_s: Floats,
        moments_s: Floats,
        values: Floats,
        went_on: Callable[[float, float], bool],
    ) -> Counted:
        """Take spans in time order. `went_on` tells whether the state lasted through a gap."""
        rows = []
        columns = (column.tolist() for column in (starts_s, ends_s, moments_s, values))
        for start_s, end_s, at_s, value in zip(*columns, strict=True):
            is_near = at_s - self._counted_s < self._within_s
            if start_s >= self._end_s + self._join_s:
                self._of_gap = self._of_gap + self._of_run if is_near else []
                self._start_s, self._counts, self._of_run = start_s, False, []
            self._start_s, self._end_s = min(self._start_s, start_s), max(self._end_s, end_s)
            self._of_run.append(value)
            if not self._counts:
                if self._end_s - self._start_s < self._least_s:
                    continue
                self._counts, start_s = True, self._start_s
                if is_near and self._counted_s < start_s and went_on(self._counted_s, start_s):
                    start_s = self._counted_s
                    self._of_run += self._of_gap
                self._of_gap = []
            rows.append((start_s, self._end_s, at_s, min(self._of_run), max(self._of_run)))
            self._counted_s, self._of_run = self._end_s, []
        return Counted(*np.reshape(rows, (-1, len(Counted._fields))).T)
