"""First-degree block: every P-wave conducts, and late."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import isoline
from isoline_plugins.detectors.atrial_fibrillation.cells import is_chaotic
from isoline_plugins.detectors.av_block.ladder import (
    AFTER_S,
    BEATS_BEFORE_S,
    BEFORE_S,
    Flags,
    Ladder,
)
from isoline_plugins.detectors.av_block.settings import Limits
from isoline_plugins.detectors.bridging import Bridges

KIND = "av_block_1"
WINDOW_BEATS, LONG_BEATS = 8, 6
STEADY_S = 0.04
BRIDGE_S = 300.0
UNSEEN_S = 30.0  # this long with no PR to measure is another rhythm
RECOVERED_BEATS = 15
SHORTER_S = 0.02
OTHER_RHYTHM_BEATS = 3
GLANCE_S = 0.2


class FirstDegree(isoline.Interpreter):
    """An episode begins by a strict rule, and is the same one until conduction has recovered."""

    kinds = (KIND,)
    before_s, after_s = BRIDGE_S + 2 * BEFORE_S, AFTER_S

    def __init__(self, settings: Limits) -> None:
        super().__init__(settings)
        self._bridges = Bridges(settings.join_s, settings.long_pr_for_s, BRIDGE_S)

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        is_strip = view.is_last and view.end_s < BEFORE_S
        if not (view.new or is_strip) or not len(view.p_waves):
            return
        ladder = Ladder(view, self.settings.least_sinus_match)
        self._follow(view, ladder, report)
        if is_strip:
            _judge_whole(ladder, view.end_s, self.settings, report)

    def _follow(self, view: isoline.View, ladder: Ladder, report: isoline.Report) -> None:
        """Report each new beat that ends a window in which most PR intervals are long and alike."""
        limits, new = self.settings, view.new
        long = ladder.pr_s > limits.long_pr_s + limits.pr_margin_s
        last = np.arange(max(new.start, WINDOW_BEATS - 1), new.stop)
        so_far = np.append(0, np.cumsum(long))
        last = last[long[last] & (so_far[last + 1] - so_far[last + 1 - WINDOW_BEATS] >= LONG_BEATS)]
        if not len(last):
            return
        rows, time_s = last[:, None] + np.arange(1 - WINDOW_BEATS, 1), ladder.beats.time_s
        counted = (long & _eligible(ladder, limits.long_pr_fastest_bpm))[rows]
        counted &= np.abs(ladder.lead_s[rows] - ladder.lead_s[last, None]) < STEADY_S
        held = (counted.sum(axis=1) >= LONG_BEATS) & ~ladder.spare[rows[:, 1:]].any(axis=1)
        held &= time_s[last] - time_s[rows[:, 0]] < BEATS_BEFORE_S
        if not held.any():
            return
        rows, counted, end_s = rows[held], counted[held], time_s[last[held]]
        pr_s = np.where(counted, ladder.pr_s[rows], 0).sum(axis=1) / counted.sum(axis=1)
        start_s = time_s[rows[:, 0] + counted.argmax(axis=1)]
        went_on = partial(_went_on, view, ladder, limits)
        spans = self._bridges.take(start_s, end_s, end_s, pr_s, went_on)
        report.episode(
            KIND,
            spans.start_s,
            spans.end_s,
            join_s=limits.join_s,
            shortest_pr_s=isoline.Least(spans.lowest),
            longest_pr_s=isoline.Most(spans.highest),
        )


def _went_on(
    view: isoline.View, ladder: Ladder, limits: Limits, from_s: float, to_s: float
) -> bool:
    """Tell whether the sinus node led, and was conducted no faster, between two beats in block."""
    moments_s, gap = np.arange(from_s, to_s, GLANCE_S), ladder.beats.rows(from_s, to_s)
    if is_chaotic(view, moments_s).any():
        return False
    other = ~ladder.native | (ladder.spare > 0)  # pacing, or a graver block
    if (np.convolve(other[gap], np.ones(OTHER_RHYTHM_BEATS)) == OTHER_RHYTHM_BEATS).any():
        return False
    led = np.isfinite(ladder.pr_s) & _eligible(ladder, limits.long_pr_fastest_bpm) & ~other
    time_s, pr_s, lead_s = ladder.beats.time_s[led], ladder.pr_s[led], ladder.lead_s[led]
    inside = (time_s > from_s) & (time_s < to_s)
    if np.diff([from_s, *time_s[inside], to_s]).max() > UNSEEN_S:
        return False
    if not (count := min(int(inside.sum()), RECOVERED_BEATS)):
        return True
    # The onset of a low P-wave is hard to place, so a shorter PR counts only if the peak moved too.
    ends = (
        (time_s > from_s - limits.long_pr_for_s) & (time_s <= from_s),
        (time_s >= to_s) & (time_s < to_s + limits.long_pr_for_s),
    )
    blocked_s = min((np.median(lead_s[end]) for end in ends if end.any()), default=np.inf)
    pr_s, lead_s = (
        np.median(sliding_window_view(c[inside], count), axis=1) for c in (pr_s, lead_s)
    )
    is_normal = pr_s < limits.long_pr_s - limits.pr_margin_s
    return not (is_normal & (lead_s < blocked_s - SHORTER_S)).any()


def _judge_whole(ladder: Ladder, end_s: float, limits: Limits, report: isoline.Report) -> None:
    """Judge a strip whose beats do not span the least duration, by its median PR interval."""
    led = np.isfinite(ladder.pr_s) & _eligible(ladder, np.inf)  # such a strip is taken at rest
    if led.sum() < 3 or np.ptp(ladder.beats.time_s) >= limits.long_pr_for_s:
        return
    pr_s, lead_s = np.median(ladder.pr_s[led]), ladder.lead_s[led]
    steady = np.abs(lead_s - np.median(lead_s)) < STEADY_S
    is_long = pr_s > limits.long_pr_s + limits.pr_margin_s
    if is_long and 3 * steady.sum() > len(ladder.beats):
        report.event(KIND, 0, end_s, shortest_pr_s=pr_s, longest_pr_s=pr_s)


def _eligible(ladder: Ladder, fastest_bpm: float) -> Flags:
    is_fast = ladder.beats.rr_s < 60 / fastest_bpm
    return np.asarray((ladder.beats.label != "V") & ladder.native & ~is_fast)
