"""Reports the rhythm of each cell, as a condition and as a row of evidence."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

import isoline
from isoline_plugins.detectors.atrial_fibrillation.grid import CELL_S, Flags
from isoline_plugins.detectors.atrial_fibrillation.rhythm import FIBRILLATION, FLUTTER, AtrialRhythm
from isoline_plugins.detectors.atrial_fibrillation.verdicts import (
    EVIDENCE,
    AtrialVerdict,
    AtrialVerdicts,
)

CONDITIONS = {FIBRILLATION: "fibrillating", FLUTTER: "fluttering"}
EDGE_S = 5.0  # a recording needs this much beyond the least duration to hold an episode
UNKNOWN = [math.nan] * len(EVIDENCE)


def is_chaotic(seen: "isoline.View | isoline.Stretch", times_s: ArrayLike) -> Flags:
    """Tell the times at which the atria fibrillate or flutter."""
    fibrillating, fluttering = (seen.during(name, times_s) for name in CONDITIONS.values())
    return fibrillating | fluttering


class AtrialCells:
    """Takes the verdict on each window in turn. Only cells of fibrillation or flutter get a row."""

    def __init__(self, least_log_odds: float, least_s: float) -> None:
        self._least_log_odds, self._strip_s = least_log_odds, least_s + EDGE_S
        self._rhythm = AtrialRhythm(least_log_odds)
        self._strip: list[AtrialVerdict] = []
        self._cell = 0

    def follow(self, verdicts: AtrialVerdicts, report: isoline.Report) -> None:
        """Take the next windows, and report the cells at which they start."""
        if (wanted := int(self._strip_s / CELL_S) - self._cell) > 0:
            self._strip += verdicts.rows(0, wanted)
        passed = self._rhythm.uneventful(verdicts)
        self._cell += passed
        self._take(verdicts.rows(passed), math.inf, report)

    def finish(self, end_s: float, report: isoline.Report) -> None:
        """Report the last cells, at which no window starts, and judge a short recording whole."""
        self._take([None] * (math.ceil(end_s / CELL_S) - self._cell), end_s, report)
        telling = [window for window in self._strip if window.tells and end_s < self._strip_s]
        if telling and fmean(window.log_odds for window in telling) > self._least_log_odds:
            is_flutter = fmean(window.flutter_log_odds for window in telling) > 0
            columns = dict(zip(EVIDENCE, np.transpose([w.evidence for w in telling]), strict=True))
            report.table("atrial_strip", [end_s] * len(telling), is_flutter=is_flutter, **columns)

    def _take(
        self, verdicts: Sequence[AtrialVerdict | None], last_s: float, report: isoline.Report
    ) -> None:
        rows = []
        for verdict in verdicts:
            if kind := self._rhythm.step(verdict):
                window = self._rhythm.window
                evidence = window.evidence if window.tells else UNKNOWN
                rows.append((self._cell * CELL_S, kind == FLUTTER, *evidence))
            self._cell += 1
        if rows:
            starts_s, is_flutter, *measures = np.transpose(rows)
            ends_s, is_flutter = np.minimum(starts_s + CELL_S, last_s), is_flutter > 0
            for kind, own in ((FIBRILLATION, ~is_flutter), (FLUTTER, is_flutter)):
                report.condition(CONDITIONS[kind], starts_s[own], ends_s[own], at_s=starts_s[own])
            columns = dict(zip(EVIDENCE, np.array(measures, np.float32), strict=True))
            report.table("atrial_cells", starts_s, is_flutter=is_flutter, **columns)
