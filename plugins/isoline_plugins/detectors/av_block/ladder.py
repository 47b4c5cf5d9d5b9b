"""Sets the P-waves against the beats, as a ladder diagram does."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import is_chaotic

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

BEFORE_S, AFTER_S = 30.0, 6.0
BEATS_BEFORE_S = 23.0  # leaves room for the P-waves that the earliest beat is read against
LONGEST_LEAD_S = 0.55  # from the peak of a P-wave to the middle of the QRS that it causes
SHORTEST_LEAD_S = 0.07
PACED_WITHIN_S = 0.3
ALIKE_MATCH, ALIKE_WITHIN_S = 0.15, 2.0


class Ladder:
    """The beats and P-waves of one view. Interval `i` is the one that beat `i` ends.

    Attributes
    ----------
    lead_s
        For each beat, the time since the peak of the P-wave that may have caused it, or NaN. It
        follows the PR interval, and is the steadier measure of the two.
    pr_s
        The PR interval from that wave.
    sinus_s
        The peaks of the waves that look like the sinus one.
    """

    def __init__(self, view: isoline.View, least_sinus_match: float) -> None:
        self._view, waves, beats = view, view.p_waves, view.beats
        self.beats, self.waves = beats, waves
        self.sinus_s = waves.time_s[_look_sinus(waves, least_sinus_match)]
        leader = waves.time_s.searchsorted(beats.time_s - SHORTEST_LEAD_S) - 1
        lead_s = beats.time_s - waves.time_s[leader]
        led = (leader >= 0) & (lead_s < np.fmin(LONGEST_LEAD_S, beats.rr_s))
        self.lead_s: Floats = np.where(led, lead_s, np.nan)
        self.pr_s: Floats = np.where(led, beats.onset_s - waves.onset_s[leader], np.nan)

    @cached_property
    def spare(self) -> NDArray[np.intp]:
        """For each interval, how many sinus P-waves in it come too soon to cause its beat."""
        time_s = self.beats.time_s
        opened_s = time_s - np.nan_to_num(self.beats.rr_s) - SHORTEST_LEAD_S
        first, last = self.sinus_s.searchsorted([opened_s, time_s - LONGEST_LEAD_S])
        count: NDArray[np.intp] = np.maximum(last - first, 0)
        return count

    @cached_property
    def native(self) -> Flags:
        """Which beats are unpaced, and lie outside atrial fibrillation and flutter."""
        view, time_s = self._view, self.beats.time_s
        first, last = view.spikes_s.searchsorted([time_s - PACED_WITHIN_S, time_s])
        unpaced: Flags = (first == last) & (self.beats.label != "/")
        return unpaced & ~is_chaotic(view, time_s)

    def around(self, beat: int) -> range:
        """Return the beats that the verdict on this one may rest on, however the view was cut."""
        time_s = self.beats.time_s
        reach_s = time_s[beat] - BEATS_BEFORE_S, time_s[beat] + AFTER_S - 0.01
        return range(*time_s.searchsorted(reach_s).tolist())

    def sinus_between(self, start_s: float, end_s: float) -> list[float]:
        """Return the peaks of the sinus P-waves in a stretch."""
        first, last = self.sinus_s.searchsorted((start_s, end_s))
        peaks_s: list[float] = self.sinus_s[first:last].tolist()
        return peaks_s

    def surest(self, beat: int) -> float:
        """Return the highest log-odds of a spare P-wave in the interval that this beat ends."""
        opened_s, closed_s = self.beats.time_s[beat - 1 : beat + 1].tolist()
        rows = self.waves.rows(opened_s, closed_s - LONGEST_LEAD_S)
        return float(self.waves.log_odds[rows].max(initial=-np.inf))

    def may_hide_a_beat(self, beat: int) -> bool:
        """Tell whether the interval that this beat ends was measured to hold a steep wave."""
        time_s, rr_s = self.beats.time_s[beat], self.beats.rr_s[beat]
        pauses = self._view.table("steep_pauses")
        own = pauses[pauses["time_s"] == time_s]
        return bool(len(own) and abs(own["rr_s"][0] - rr_s) < 1e-3)


def _look_sinus(waves: isoline.PWaves, least_match: float) -> Flags:
    """Tell which waves match well or, where the learned shape is stale, as well as the last did."""
    match = waves.sinus_match
    follows = np.diff(waves.time_s, prepend=-np.inf) < ALIKE_WITHIN_S
    no_worse = follows & (match > np.maximum(np.roll(match, 1) - ALIKE_MATCH, ALIKE_MATCH))
    like: Flags = (match >= least_match) | no_worse
    return like
