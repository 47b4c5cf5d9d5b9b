"""Turns the verdicts on overlapping windows into spans of fibrillation."""

import math

from isoline_plugins.detectors.ventricular_fibrillation.grid import CELL_S, WINDOW_S

OPENING = 5.0  # log-odds, added up over windows: a few sure ones, or many doubtful ones
HOLDING = -1.0  # what will do once fibrillation is known
PATIENCE_S = 4.0  # how long it stays known without a window that holds
TAIL_S = 0.4  # a window still holds when this much of its end is something else
REACH_S = 2.0  # how much further than its least duration an onset may be dated back


class Follower:
    """Hard to convince that fibrillation has begun, and then that it has ended."""

    def __init__(self, least_s: float, least_log_odds: float) -> None:
        self._least_s, self._least_log_odds = least_s, least_log_odds
        self._belief, self._last_window = 0.0, -1
        self._since_s, self._held_s = 0.0, -math.inf

    @property
    def suspects(self) -> bool:
        """Whether the last windows looked like fibrillation, though too briefly for an episode."""
        return self._belief > 0

    def follow(self, window: int, log_odds: float) -> tuple[float, float] | None:
        """Take the next window that passed the gate, and return the span that it adds, if any."""
        start_s = round(window * CELL_S, 6)
        end_s, log_odds = round(start_s + WINDOW_S, 6), log_odds - self._least_log_odds
        follows, self._last_window = window == self._last_window + 1, window
        if round(end_s - self._held_s, 6) <= PATIENCE_S:
            if log_odds < HOLDING:
                return None
            held_s, self._held_s = self._held_s, end_s
            return held_s - TAIL_S, end_s - TAIL_S
        if not follows or self._belief <= 0:
            self._belief, self._since_s = 0.0, start_s
        self._belief = min(self._belief + log_odds, OPENING)
        if self._belief < OPENING or round(end_s - self._since_s, 6) < self._least_s:
            return None
        self._belief, self._held_s = 0.0, end_s
        return max(self._since_s, end_s - self._least_s - REACH_S), end_s
