"""Makes conditions and episodes of the rhythm of each cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

import isoline
from isoline_plugins.detectors.fibrillation.grid import CELL_S
from isoline_plugins.detectors.fibrillation.rhythm import FIBRILLATION, FLUTTER, AtrialRhythm
from isoline_plugins.detectors.fibrillation.verdicts import Evidence, Verdict

CONDITIONS = {FIBRILLATION: "fibrillating", FLUTTER: "fluttering"}
EDGE_S = 5.0  # a recording needs this much beyond the least duration to hold an episode


@dataclass
class _Episode:
    kind: str
    start_s: float
    end_s: float
    counts: bool = False
    windows: int = 0
    sums: list[float] = field(default_factory=lambda: [0.0] * len(Evidence._fields))

    def add(self, evidence: Evidence) -> None:
        self.windows += 1
        self.sums = [total + value for total, value in zip(self.sums, evidence, strict=True)]

    def means(self) -> dict[str, float]:
        named = zip(Evidence._fields, self.sums, strict=True)
        return {name: total / self.windows for name, total in named if self.windows}


class EpisodeKeeper:
    """Takes the verdict on each window in turn, and reports.

    Fibrillation and flutter count together towards the least duration, as one often turns into
    the other.
    """

    def __init__(self, least_log_odds: float, least_s: float, join_s: float) -> None:
        self._least_log_odds, self._least_s, self._join_s = least_log_odds, least_s, join_s
        self.strip_s = least_s + EDGE_S
        self._rhythm = AtrialRhythm(least_log_odds)
        self._episode: _Episode | None = None
        self._strip: list[Verdict] = []
        self._cell = 0

    def follow(self, verdicts: Sequence[Verdict], report: isoline.Report) -> None:
        """Take the next windows, and report the cells at which they start."""
        self._strip += verdicts[: max(int(self.strip_s / CELL_S) - self._cell, 0)]
        self._step(verdicts, float("inf"), report)

    def finish(self, end_s: float, report: isoline.Report) -> None:
        """Report the last cells, at which no window starts, and judge a short recording whole."""
        self._step([None] * -int((self._cell * CELL_S - end_s) // CELL_S), end_s, report)
        if end_s < self.strip_s and not (self._episode and self._episode.counts):
            self._judge_whole(end_s, report)

    def _step(
        self, verdicts: Sequence[Verdict | None], last_s: float, report: isoline.Report
    ) -> None:
        spans: dict[str, list[tuple[float, float]]] = {}
        for verdict in verdicts:
            start_s, end_s = self._cell * CELL_S, min((self._cell + 1) * CELL_S, last_s)
            self._cell += 1
            if kind := self._rhythm.step(verdict):
                spans.setdefault(kind, []).append((start_s, end_s))
                self._extend(kind, start_s, end_s, report)
        for kind, cells in spans.items():
            starts_s, ends_s = zip(*cells, strict=True)
            report.condition(CONDITIONS[kind], starts_s, ends_s, at_s=starts_s)
        if spans:
            self._hand_in(report)

    def _extend(self, kind: str, start_s: float, end_s: float, report: isoline.Report) -> None:
        episode = self._episode
        goes_on = episode is not None and start_s < episode.end_s + self._join_s
        if episode is None or not goes_on or (episode.counts and episode.kind != kind):
            self._hand_in(report)
            is_due = goes_on
            episode = self._episode = _Episode(kind, start_s, end_s)
        else:
            is_due = False
        episode.kind, episode.end_s = kind, end_s
        if evidence := self._rhythm.evidence:
            episode.add(evidence)
        if not episode.counts and (is_due or end_s - episode.start_s >= self._least_s):
            episode.counts = True
            self._hand_in(report)

    def _hand_in(self, report: isoline.Report) -> None:
        if (episode := self._episode) and episode.counts:
            last_cell_s = -(-episode.end_s // CELL_S + 1) * CELL_S
            report.episode(
                episode.kind,
                episode.start_s,
                episode.end_s,
                at_s=last_cell_s,
                join_s=self._join_s,
                **episode.means(),
            )

    def _judge_whole(self, end_s: float, report: isoline.Report) -> None:
        telling = [verdict for verdict in self._strip if verdict.tells]
        if telling and fmean(verdict.log_odds for verdict in telling) > self._least_log_odds:
            is_flutter = fmean(verdict.flutter_log_odds for verdict in telling) > 0
            whole = _Episode(FLUTTER if is_flutter else FIBRILLATION, 0, end_s)
            for verdict in telling:
                whole.add(verdict.evidence)
            report.event(whole.kind, 0, end_s, **whole.means())
