"""Makes episodes of the cells in which the atria fibrillate or flutter."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.atrial_fibrillation.grid import CELL_S, WINDOW_S
from isoline_plugins.detectors.atrial_fibrillation.rhythm import FIBRILLATION, FLUTTER
from isoline_plugins.detectors.atrial_fibrillation.verdicts import EVIDENCE

Rows = NDArray[np.void]

RESOLUTION = 2**16  # sums of whole numbers are exact, however the cells are cut up


@dataclass
class _Episode:
    kind: str
    start_s: float
    end_s: float
    counts: bool = False
    reported_to_s: float = 0.0
    windows: int = 0
    sums: NDArray[np.float64] = field(default_factory=lambda: np.zeros(len(EVIDENCE)))

    def add(self, rows: Rows) -> None:
        measures = np.array([rows[name] for name in EVIDENCE], np.float64)
        measures = measures[:, np.isfinite(measures).all(axis=0)]
        self.windows += measures.shape[1]
        self.sums += np.rint(measures * RESOLUTION).sum(axis=1)

    def evidence(self) -> dict[str, Any]:
        return dict(zip(EVIDENCE, self.sums / RESOLUTION / (self.windows or math.nan), strict=True))


class AtrialEpisodes(isoline.Interpreter):
    """Fibrillation and flutter count together towards the least duration, as one often turns."""

    kinds = FIBRILLATION, FLUTTER

    def __init__(self, settings: Any) -> None:
        super().__init__(settings)
        self.before_s = max(settings.least_s + settings.join_s, WINDOW_S) + CELL_S
        self._episode: _Episode | None = None
        self._has_reported = False

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        if len(cells := view.table("atrial_cells", new=True)):
            beats_s = np.append(0, view.beats.time_s)
            last_s = beats_s[beats_s.searchsorted(cells["time_s"], "right") - 1]
            cells = cells.compress(cells["time_s"] - last_s < WINDOW_S)
            self.follow(cells, view.end_s if view.is_last else math.inf, report)
        if view.is_last:
            self.judge_whole(view.table("atrial_strip"), report)

    def follow(self, cells: Rows, last_s: float, report: isoline.Report) -> None:
        """Take the next cells, of a recording that ends at `last_s`."""
        breaks = (np.diff(cells["time_s"]) > CELL_S) | np.diff(cells["is_flutter"])
        for first, end in pairwise([0, *np.flatnonzero(breaks) + 1, len(cells)]):
            if first < end:
                self._extend(cells[first:end], last_s, report)
        self._hand_in(report)

    def judge_whole(self, windows: Rows, report: isoline.Report) -> None:
        """Take the windows of a strip that was judged as one, unless it holds an episode."""
        if len(windows) and not self._has_reported:
            end_s = float(windows["time_s"][0])
            start_s = end_s + windows["from_s"][0] if "from_s" in (windows.dtype.names or ()) else 0
            whole = _Episode(_kind(windows), round(start_s, 6), end_s)
            whole.add(windows)
            report.event(whole.kind, whole.start_s, end_s, **whole.evidence())

    def _extend(self, run: Rows, last_s: float, report: isoline.Report) -> None:
        """Take cells of one kind, with no break among them."""
        episode, kind, start_s = self._episode, _kind(run), float(run["time_s"][0])
        ends_s = np.minimum(run["time_s"] + CELL_S, last_s)
        is_joined = episode is not None and start_s < episode.end_s + self.settings.join_s
        turns = episode is not None and is_joined and episode.counts and episode.kind != kind
        if episode is None or not is_joined or turns:
            self._hand_in(report)
            episode = self._episode = _Episode(kind, start_s, start_s)
        episode.kind, taken = kind, 0
        counting = (
            0 if turns else int(np.searchsorted(ends_s - episode.start_s, self.settings.least_s))
        )
        if not episode.counts and counting < len(run):
            taken, episode.end_s = counting + 1, float(ends_s[counting])
            episode.add(run[:taken])
            episode.counts = self._has_reported = True
            self._hand_in(report)
        episode.add(run[taken:])
        episode.end_s = float(ends_s[-1])

    def _hand_in(self, report: isoline.Report) -> None:
        # Only what is new: said again long after its end, it would open a second event.
        if (episode := self._episode) and episode.counts and episode.end_s > episode.reported_to_s:
            episode.reported_to_s = episode.end_s
            at_s = (math.ceil(episode.end_s / CELL_S) - 1) * CELL_S
            report.episode(
                episode.kind, episode.start_s, episode.end_s, at_s=at_s, **episode.evidence()
            )


def _kind(rows: Rows) -> str:
    return FLUTTER if rows["is_flutter"][0] else FIBRILLATION
