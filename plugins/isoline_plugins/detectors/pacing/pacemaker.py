"""Learns from the beats that it drives whether there is a pacemaker, and how it is set."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal

from isoline_plugins.detectors.pacing.settings import PacingSettings

Chamber = Literal["atrium", "ventricle", "both"]
CHAMBERS: tuple[Chamber, ...] = "atrium", "ventricle", "both"

SAME_S = 0.025  # two latencies or intervals that differ by less are the same
CLOCKLIKE_S = 0.012
DUE_S = 0.15  # it times its wait from wherever in the QRS it senses
STREAK = 3
SCATTERED, OF_SPIKES = 6, 8  # a pacemaker that is seldom needed gives no streak
SHORTEST_S, LONGEST_S = 0.3, 2.05
USUAL_LONGEST_S = 1.3  # one that follows the atria may always fall back to 50 a minute
REMEMBERED = 32
TOO_SLOW_FOR_S = 300.0  # by then a true failure to pace has long been reported


class Pacemaker:
    """What is known so far.

    Attributes
    ----------
    present
        Whether faults are to be sought. Stray glitches look like spikes, and must not raise any.
    chamber
        What it paced in its last streak of beats.
    interval_s
        The longest that it waits for the heart; NaN until known.
    steady
        Whether it keeps to that interval, and does not follow the atria.
    overdue_s, never_overdue_s
        The silence after which it has failed to pace, and the least that this can become.
    """

    def __init__(self, settings: PacingSettings) -> None:
        self._settings, self._overdue = settings, settings.overdue
        self._programmed = settings.rate_bpm > 0
        self._is_declared = settings.patient == "paced" or self._programmed
        self._start_afresh()

    def _start_afresh(self) -> None:
        settings = self._settings
        self.present = self._is_declared
        self.chamber: Chamber = "ventricle"
        self.interval_s = 60 / settings.rate_bpm if self._programmed else math.nan
        self.overdue_s = self._overdue * (self.interval_s if self._programmed else LONGEST_S)
        self.never_overdue_s = min(self.overdue_s, USUAL_LONGEST_S)
        self.steady = False
        self._intervals_s: deque[float] = deque(maxlen=REMEMBERED)
        self._slow_s: deque[float] = deque(maxlen=STREAK)
        self._latencies_s: deque[float] = deque(maxlen=OF_SPIKES)
        self._streak = self._train = 0
        self._last: tuple[Chamber, float, float] = "ventricle", math.nan, math.nan
        self._train_s = math.nan
        self._unneeded_s = self._too_slow_s = 0.0

    @property
    def shortest_s(self) -> float:
        """The shortest of its recent intervals; NaN until known."""
        return min(self._intervals_s, default=self.interval_s)

    def note_own_beats(self, intervals_s: Sequence[float]) -> None:
        """Take beats that no spike led to. Enough of them undo what was learned."""
        self._streak = self._train = 0
        if self._is_declared or not self.present:
            return
        slow_s = self._overdue * self.interval_s if self.steady else self.overdue_s
        for interval_s in intervals_s:
            if math.isnan(interval_s):
                continue  # unreadable signal says nothing
            # A standstill is the very fault that is sought, so it weighs as one slow beat.
            weight_s = min(interval_s, LONGEST_S)
            self._unneeded_s += weight_s
            self._too_slow_s += (
                weight_s if interval_s > slow_s else -min(weight_s, self._too_slow_s)
            )
            if self._unneeded_s > self._settings.forget_s or self._too_slow_s > TOO_SLOW_FOR_S:
                self._start_afresh()
                return

    def note_driven_beat(self, chamber: Chamber, latency_s: float, rr_s: float) -> bool:
        """Take a beat that followed a spike. Tell whether the pacemaker surely drove it."""
        last_chamber, last_latency_s, last_rr_s = self._last
        same = chamber == last_chamber and not abs(latency_s - last_latency_s) > SAME_S
        if chamber == "atrium" and not self.present:
            # An artefact may come with each heartbeat, but only a pacemaker keeps exact time.
            same = same and abs(rr_s - last_rr_s) < CLOCKLIKE_S
        self._streak, self._train = self._streak + 1 if same else 1, 0
        self._last = chamber, latency_s, rr_s
        if self._streak >= STREAK + (chamber == "atrium"):
            self.present, self.chamber = True, chamber
        if chamber == "atrium" and (self.chamber == "ventricle" or not same):
            self._latencies_s.append(math.nan)
            return False
        if not self.present:
            self._latencies_s.append(latency_s)
            alike = sum(abs(other_s - latency_s) < SAME_S for other_s in self._latencies_s)
            self.present = alike >= SCATTERED
        self._unneeded_s = self._too_slow_s = 0.0
        self._learn(rr_s)
        return True

    def note_idle_spike(self, since_spike_s: float, since_beat_s: float) -> None:
        """Take a spike that led to nothing. A clocklike train of them is a pacemaker too."""
        self._latencies_s.append(math.nan)
        self._too_slow_s = 0.0
        if abs(min(since_spike_s, since_beat_s) - self.interval_s) < DUE_S:
            self._unneeded_s = 0.0  # it still fires, though in vain
        same = abs(since_spike_s - self._train_s) < CLOCKLIKE_S
        self._train, self._train_s = self._train + 1 if same else 1, since_spike_s
        if self._train >= STREAK and SHORTEST_S < since_spike_s < LONGEST_S:
            self.present = True
            self._learn(since_spike_s)

    def _learn(self, interval_s: float) -> None:
        if not SHORTEST_S < interval_s < LONGEST_S:
            return
        if interval_s > self.overdue_s and not self._is_new_rate(interval_s):
            return
        self._intervals_s.append(interval_s)
        if len(ordered := sorted(self._intervals_s)) < 2:
            return
        self.steady = len(ordered) > STREAK and ordered[-2] - ordered[1] < 2 * SAME_S
        if not self._programmed:
            self.interval_s = ordered[-2]
            self.overdue_s = max(self._overdue * self.interval_s, USUAL_LONGEST_S)

    def _is_new_rate(self, interval_s: float) -> bool:
        """Tell a night rate or hysteresis, which recurs exactly, from spikes that are dropped."""
        self._slow_s.append(interval_s)
        cycles = interval_s / self.interval_s
        return (
            len(self._slow_s) == STREAK
            and max(self._slow_s) - min(self._slow_s) < SAME_S
            and abs(cycles - round(cycles)) * self.interval_s > 2 * SAME_S
        )
