"""Turns the verdicts on overlapping windows into spans of fibrillation."""

import math

from isoline_plugins.detectors.ventricular_fibrillation.grid import CELL_S, WINDOW_S

OPENING = 3.0  # log-odds, added up over windows: one sure window, or several doubtful ones
HOLDING = -1.5  # what will do once fibrillation is known
PATIENCE_S = 4.0  # how long it stays known without a window that holds
TAIL_S = 0.8  # a window still holds when this much of its end is something else
REACH_S = 6.0  # the furthest that a span is dated back


class Follower:
    """Hard to convince that fibrillation has begun, and then that it has ended."""

    def __init__(self, least_log_odds: float) -> None:
        self._least_log_odds = least_log_odds
        self._belief, self._last_window = 0.0, -1
        self._since_s, self._held_s = 0.0, -math.inf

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
        self._belief += log_odds
        if self._belief < OPENING:
            return None
        self._belief, self._held_s = 0.0, end_s
        return max(self._since_s, end_s - REACH_S), end_s
