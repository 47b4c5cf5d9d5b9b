"""Turns the verdicts on overlapping windows into one steady rhythm, a cell at a time."""

from collections import deque

from isoline_plugins.detectors.fibrillation.grid import WINDOW_CELLS
from isoline_plugins.detectors.fibrillation.verdicts import Evidence, Verdict

FIBRILLATION, FLUTTER = "atrial_fibrillation", "atrial_flutter"

HYSTERESIS = 1.5  # a state ends at log-odds this far below those at which it begins
FLUTTER_WINDOWS = 15  # flutter is told from fibrillation over this many


class AtrialRhythm:
    """Follows the atria. Where no window can tell, as under pacing, they go on as they were.

    Attributes
    ----------
    evidence
        That of the window around the present cell, if it tells anything.
    """

    def __init__(self, least_log_odds: float) -> None:
        self._least_log_odds = least_log_odds
        self._covering: deque[Verdict] = deque(maxlen=WINDOW_CELLS)
        self._flutter_votes: deque[float] = deque(maxlen=FLUTTER_WINDOWS)
        self._is_either = self._is_flutter = False
        self.evidence: Evidence | None = None

    def step(self, verdict: Verdict | None) -> str | None:
        """Return the rhythm of the next cell, given the window that starts there, if one does."""
        if verdict:
            self._covering.append(verdict)
        elif len(self._covering) > 1:
            self._covering.popleft()
        votes = [window.log_odds for window in self._covering if window.tells]
        if votes:
            least = self._least_log_odds - HYSTERESIS * self._is_either
            self._is_either = sum(votes) / len(votes) > least
        if not self._is_either:
            self._flutter_votes.clear()
            self._is_flutter = False
            return None
        around = self._covering[len(self._covering) // 2]
        self.evidence = around.evidence if around.tells else None
        if around.tells:
            self._flutter_votes.append(around.flutter_log_odds)
            mean = sum(self._flutter_votes) / len(self._flutter_votes)
            self._is_flutter = mean > -HYSTERESIS * self._is_flutter
        if not around.has_beats:
            return None
        return FLUTTER if self._is_flutter else FIBRILLATION
