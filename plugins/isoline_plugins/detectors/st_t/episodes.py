"""Compares each lead's ST level with the patient's own, and reports where it stays far from it."""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

import isoline
from isoline_plugins.detectors.st_t.grid import CELL_S, JOIN_S, RATE_HZ
from isoline_plugins.detectors.st_t.levels import qrs_heights_mv
from isoline_plugins.detectors.st_t.recurrent import Floats
from isoline_plugins.detectors.st_t.settings import StTSettings
from isoline_plugins.detectors.st_t.tracker import Cells

LEARNING_CELLS = 3
OTHER_CONDUCTION = 0.04 * RATE_HZ  # a QRS this much wider or narrower has an ST level of its own


class _Median:
    """The median of the last values."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._recent: deque[float] = deque()
        self._sorted: list[float] = []

    def add(self, value: float) -> None:
        self._recent.append(value)
        insort(self._sorted, value)
        if len(self._recent) > self._count:
            del self._sorted[bisect_left(self._sorted, self._recent.popleft())]

    def value(self) -> float:
        """Return it, or NaN while there are too few."""
        count = len(self._sorted)
        return self._sorted[count // 2] if count >= LEARNING_CELLS else math.nan


class _Lead:
    """One lead's own level, and its present excursion from that."""

    def __init__(self, name: str, settings: StTSettings) -> None:
        self.name, self._settings = name, settings
        self.forget()

    def forget(self) -> None:
        self.own = _Median(round(self._settings.reference_s / CELL_S))
        self.since_s = self._last_s = -math.inf
        self._held_s = self.peak_mv = self.peak_s = 0.0
        self._own_qrs_mv = self.qrs_ratio = math.nan

    def is_in_episode(self, level_mv: float, qrs_mv: float, start_s: float, end_s: float) -> bool:
        """Take a cell's level, and tell whether it is far off and has been for long enough."""
        deviation_mv = level_mv - self.own.value()
        if not abs(deviation_mv) >= self._settings.least_mv:
            self.own.add(level_mv)
            if not abs(deviation_mv) >= self._settings.least_mv / 2:
                self._own_qrs_mv = qrs_mv
            if self._held_s < self._settings.least_s:
                self._last_s = -math.inf
            return False
        if start_s - self._last_s > JOIN_S or deviation_mv * self.peak_mv < 0:
            self.since_s, self._held_s, self.peak_mv = start_s, 0.0, 0.0
        if abs(deviation_mv) > abs(self.peak_mv):
            self.peak_mv, self.peak_s = deviation_mv, (start_s + end_s) / 2
            self.qrs_ratio = qrs_mv / self._own_qrs_mv if self._own_qrs_mv else math.nan
        self._held_s += end_s - start_s
        self._last_s = end_s
        if self._held_s > self._settings.reference_s:
            self.forget()  # it is the patient's own level now
            return False
        return self._held_s >= self._settings.least_s


class Episodes:
    """Makes one `st_episode` of the excursions that overlap in any leads."""

    def __init__(self, leads: Sequence[str], settings: StTSettings, before_s: float) -> None:
        self._leads = [_Lead(name, settings) for name in leads]
        self._width = _Median(round(settings.reference_s / CELL_S))
        self._settings, self._before_s = settings, before_s
        self._end_s, self._peak_mv = -math.inf, 0.0
        self._evidence: dict[str, Any] = {}
        self._involved: set[str] = set()

    def judge(self, cells: Cells, levels_mv: Floats, report: isoline.Report) -> None:
        """Take the level of each cell and lead, which is NaN where it is not known."""
        read = np.isfinite(levels_mv).any(axis=1)
        widths, heights_mv = cells.end - cells.onset, qrs_heights_mv(cells)
        columns = cells.start_s, cells.end_s, widths, levels_mv, heights_mv
        rows = zip(*(column[read].tolist() for column in columns), strict=True)
        spans = []
        for start_s, end_s, width, levels, heights in rows:
            self._follow_width(width)
            for lead, level, height in zip(self._leads, levels, heights, strict=True):
                if not math.isnan(level) and lead.is_in_episode(level, height, start_s, end_s):
                    spans.append(self._extend(lead, end_s))
        for evidence, run in groupby(spans, key=lambda span: span[2]):
            starts_s, ends_s, _ = zip(*run, strict=True)
            report.episode("st_episode", starts_s, ends_s, join_s=JOIN_S, **evidence)

    def _follow_width(self, width: float) -> None:
        if abs(width - self._width.value()) > OTHER_CONDUCTION:
            self._width = _Median(round(self._settings.reference_s / CELL_S))
            for lead in self._leads:
                lead.forget()
        self._width.add(width)

    def _extend(self, lead: _Lead, end_s: float) -> tuple[float, float, dict[str, Any]]:
        since_s = max(lead.since_s, end_s - self._before_s)
        if since_s >= self._end_s + JOIN_S:
            self._peak_mv, self._involved = 0.0, set()
        self._end_s = end_s
        self._involved.add(lead.name)
        if abs(lead.peak_mv) > abs(self._peak_mv):
            self._peak_mv = lead.peak_mv
            self._evidence = {
                "lead": lead.name,
                "deviation_mv": lead.peak_mv,
                "peak_s": lead.peak_s,
                "reference_mv": lead.own.value(),
                "qrs_ratio": lead.qrs_ratio,
            }
        leads = [other.name for other in self._leads if other.name in self._involved]
        return since_s, end_s, {"leads": leads, **self._evidence}
