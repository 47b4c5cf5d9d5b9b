"""Makes conditions and episodes of the rhythm of each cell."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

import isoline
from isoline_plugins.detectors.atrial_fibrillation.grid import CELL_S
from isoline_plugins.detectors.atrial_fibrillation.rhythm import FIBRILLATION, FLUTTER, AtrialRhythm
from isoline_plugins.detectors.atrial_fibrillation.verdicts import (
    EVIDENCE,
    AtrialVerdict,
    AtrialVerdicts,
)

CONDITIONS = {FIBRILLATION: "fibrillating", FLUTTER: "fluttering"}
EDGE_S = 5.0  # a recording needs this much beyond the least duration to hold an episode


@dataclass
class _Episode:
    kind: str
    start_s: float
    end_s: float
    counts: bool = False
    reported_to_s: float = 0.0
    windows: int = 0
    sums: list[float] = field(default_factory=lambda: [0.0] * len(EVIDENCE))

    def add(self, window: AtrialVerdict) -> None:
        if window.tells and math.isfinite(sum(window.evidence)):
            self.windows += 1
            self.sums = [a + b for a, b in zip(self.sums, window.evidence, strict=True)]

    def evidence(self) -> dict[str, float | None]:
        means = (total / self.windows if self.windows else None for total in self.sums)
        return dict(zip(EVIDENCE, means, strict=True))


class EpisodeKeeper:
    """Takes the verdict on each window in turn, and reports.

    Fibrillation and flutter count together towards the least duration, as one often turns into
    the other.
    """

    def __init__(self, least_log_odds: float, least_s: float, join_s: float) -> None:
        self._least_log_odds, self._least_s, self._join_s = least_log_odds, least_s, join_s
        self._strip_s = least_s + EDGE_S
        self._rhythm = AtrialRhythm(least_log_odds)
        self._episode: _Episode | None = None
        self._has_reported = False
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
        if end_s < self._strip_s and not self._has_reported:
            self._judge_whole(end_s, report)

    def _take(
        self, verdicts: Sequence[AtrialVerdict | None], last_s: float, report: isoline.Report
    ) -> None:
        cells: dict[str, list[tuple[float, float]]] = {}
        for verdict in verdicts:
            if kind := self._rhythm.step(verdict):
                span_s = self._cell * CELL_S, min((self._cell + 1) * CELL_S, last_s)
                cells.setdefault(kind, []).append(span_s)
                self._extend(kind, *span_s, report)
            self._cell += 1
        for kind, spans_s in cells.items():
            starts_s, ends_s = zip(*spans_s, strict=True)
            report.condition(CONDITIONS[kind], starts_s, ends_s, at_s=starts_s)
        if cells:
            self._hand_in(report)

    def _extend(self, kind: str, start_s: float, end_s: float, report: isoline.Report) -> None:
        episode = self._episode
        is_joined = episode is not None and start_s < episode.end_s + self._join_s
        turns = episode is not None and is_joined and episode.counts and episode.kind != kind
        if episode is None or not is_joined or turns:
            self._hand_in(report)
            episode = self._episode = _Episode(kind, start_s, end_s)
        episode.kind, episode.end_s = kind, end_s
        episode.add(self._rhythm.window)
        if not episode.counts and (turns or end_s - episode.start_s >= self._least_s):
            episode.counts = self._has_reported = True
            self._hand_in(report)

    def _hand_in(self, report: isoline.Report) -> None:
        # Only what is new: said again long after its end, it would open a second event.
        if (episode := self._episode) and episode.counts and episode.end_s > episode.reported_to_s:
            episode.reported_to_s = episode.end_s
            report.episode(
                episode.kind,
                episode.start_s,
                episode.end_s,
                at_s=(math.ceil(episode.end_s / CELL_S) - 1) * CELL_S,
                join_s=self._join_s,
                least_s=0.0,
                **episode.evidence(),
            )

    def _judge_whole(self, end_s: float, report: isoline.Report) -> None:
        telling = [window for window in self._strip if window.tells]
        if telling and fmean(window.log_odds for window in telling) > self._least_log_odds:
            is_flutter = fmean(window.flutter_log_odds for window in telling) > 0
            whole = _Episode(FLUTTER if is_flutter else FIBRILLATION, 0, end_s)
            for window in telling:
                whole.add(window)
            report.event(whole.kind, 0, end_s, **whole.evidence())
