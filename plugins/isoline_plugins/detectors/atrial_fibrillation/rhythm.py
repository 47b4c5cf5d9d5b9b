"""Turns the verdicts on overlapping windows into one steady rhythm, a cell at a time."""

from collections import deque

from isoline_plugins.detectors.atrial_fibrillation.grid import WINDOW_CELLS
from isoline_plugins.detectors.atrial_fibrillation.verdicts import AtrialVerdict, AtrialVerdicts

FIBRILLATION, FLUTTER = "atrial_fibrillation", "atrial_flutter"

HYSTERESIS = 1.5  # a state ends at log-odds this far below those at which it begins
FLUTTER_WINDOWS = 15  # flutter is told from fibrillation over this many
FLUTTER_MARGIN = 1.5  # in doubt it is fibrillation, which is far more common


class AtrialRhythm:
    """Follows the atria. Where no window can tell, as under pacing, they go on as they were."""

    def __init__(self, least_log_odds: float) -> None:
        self._least_log_odds = least_log_odds
        self._covering: deque[AtrialVerdict] = deque(maxlen=WINDOW_CELLS)
        self._flutter_votes: deque[float] = deque(maxlen=FLUTTER_WINDOWS)
        self._is_either = self._is_flutter = False

    @property
    def window(self) -> AtrialVerdict:
        """The window whose middle is nearest to the present cell."""
        return self._covering[len(self._covering) // 2]

    def uneventful(self, verdicts: AtrialVerdicts) -> int:
        """Return how many of the next windows can be passed over, as nothing begins near them."""
        if self._is_either or any(w.log_odds > self._least_log_odds for w in self._covering):
            return 0
        suspect = verdicts.log_odds.astype(float) > self._least_log_odds
        return max(int(suspect.argmax() if suspect.any() else len(suspect)) - WINDOW_CELLS, 0)

    def step(self, verdict: AtrialVerdict | None) -> str | None:
        """Return the rhythm of the next cell, given the window that starts there, if one does."""
        if verdict:
            self._covering.append(verdict)
        elif len(self._covering) > 1:
            self._covering.popleft()
        if votes := [window.log_odds for window in self._covering if window.tells]:
            least = self._least_log_odds - HYSTERESIS * self._is_either
            self._is_either = sum(votes) / len(votes) > least
        if not self._is_either:
            self._flutter_votes.clear()
            self._is_flutter = False
            return None
        return self._kind(self.window)

    def _kind(self, window: AtrialVerdict) -> str | None:
        if window.tells:
            self._flutter_votes.append(window.flutter_log_odds)
            mean = sum(self._flutter_votes) / len(self._flutter_votes)
            self._is_flutter = mean > FLUTTER_MARGIN - HYSTERESIS * self._is_flutter
        if not window.has_beats:
            return None
        return FLUTTER if self._is_flutter else FIBRILLATION
