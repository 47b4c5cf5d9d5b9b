"""Finds paced beats whose spike a tape recorder has smeared into the QRS.

A model scores the edge of each wide beat. One beat may look paced by chance, so none is labelled
until a run of them has kept a pacemaker's steady pace, and each is judged with its family.
"""

import math
from collections import deque
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import isoline

MODEL = Path(__file__).with_name("model.npz")
WIDE_S = 0.11
SETTLED = 6.0
SURE = 1.5  # log-odds
SURE_BEATS, OF_BEATS = 5, 8
STEADY = 0.06  # the share by which their intervals may stray from the median; tape wavers
SHORTEST_RR_S, LONGEST_RR_S = 0.45, 1.55  # so that no ventricular tachycardia passes for pacing
EARLY = 0.8  # of the pacing interval
EARLY_COST, ON_TIME_GAIN = 3.0, 3.0  # log-odds, for a beat that is early or comes just when due
KNOWN_FOR_S = 1800.0
FAMILY_BEATS, FAMILY_WEIGHT, MOST_FAMILIES = 16, 0.7, 128


@cache
def _model() -> "isoline.Forest":
    return isoline.Forest.load(MODEL)


class SmearedSpikes:
    """Remembers each family's mean score, and when the pacemaker last showed itself."""

    def __init__(self, is_known: bool) -> None:
        self._families: dict[int, tuple[int, float]] = {}
        self._sure: deque[tuple[float, float]] = deque(maxlen=SURE_BEATS)
        self._known_until_s = math.inf if is_known else -math.inf
        self._interval_s = math.nan

    def find(self, view: isoline.View, beats: isoline.Beats) -> NDArray[np.bool_]:
        """Tell which of these new beats are paced."""
        wide, log_odds = beats.width_s >= WIDE_S, np.full(len(beats), -SETTLED)
        paced = np.zeros(len(beats), np.bool_)
        log_odds[wide] = _score(view, beats[wide])
        # Fusion beats may be narrow, but are sought only where there may be a pacemaker.
        may_be_known = view.start_s < self._known_until_s or (log_odds > SURE).any()
        if may_be_known:
            log_odds[~wide] = _score(view, beats[~wide])
        rows = np.flatnonzero(wide | may_be_known)
        columns = beats.time_s, beats.rr_s, beats.family, wide, log_odds
        judged = zip(*(column[rows].tolist() for column in columns), strict=True)
        paced[rows] = [self._judge(*beat) for beat in judged]
        return paced

    def _judge(self, time_s: float, rr_s: float, family: int, wide: bool, own: float) -> bool:
        if not (wide or time_s < self._known_until_s):
            return False
        log_odds = own + FAMILY_WEIGHT * (self._family_mean(family, own) - own)
        if wide and min(own, log_odds) > SURE and SHORTEST_RR_S < rr_s < LONGEST_RR_S:
            self._note_sure(time_s, rr_s)
        if time_s >= self._known_until_s or rr_s < SHORTEST_RR_S:
            return False
        cycle = rr_s / self._interval_s
        return log_odds + ON_TIME_GAIN * (abs(cycle - 1) < STEADY) > EARLY_COST * (cycle < EARLY)

    def _family_mean(self, family: int, log_odds: float) -> float:
        count, mean = self._families.pop(family, (0, 0.0))
        count = min(count + 1, FAMILY_BEATS)
        mean += (log_odds - mean) / count
        self._families[family] = count, mean
        if len(self._families) > MOST_FAMILIES:
            del self._families[next(iter(self._families))]
        return mean

    def _note_sure(self, time_s: float, rr_s: float) -> None:
        self._sure.append((time_s, rr_s))
        if len(self._sure) == SURE_BEATS and time_s - self._sure[0][0] < OF_BEATS * rr_s:
            least_s, *_, middle_s, _, most_s = sorted(rr_s for _, rr_s in self._sure)
            if most_s - least_s < 2 * STEADY * middle_s:
                self._known_until_s = max(self._known_until_s, time_s + KNOWN_FOR_S)
                self._interval_s = middle_s


def _score(view: isoline.View, beats: isoline.Beats) -> NDArray[np.float32]:
    from isoline_plugins.detectors.pacing.edges import describe  # loads numba

    if not len(beats):
        return np.empty(0, np.float32)
    log_odds = _model().log_odds(describe(view.signals, beats), settled=SETTLED)
    return np.clip(log_odds, -SETTLED, SETTLED)
