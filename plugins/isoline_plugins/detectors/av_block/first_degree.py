"""First-degree block: every P-wave conducts, and late."""

import numpy as np

import isoline
from isoline_plugins.detectors.av_block.ladder import BEATS_BEFORE_S, Flags, Ladder
from isoline_plugins.detectors.av_block.settings import Limits

KIND = "av_block_1"
WINDOW_BEATS, LONG_BEATS = 8, 6
STEADY_S = 0.04


def follow(ladder: Ladder, new: range, limits: Limits, report: isoline.Report) -> None:
    """Report each new beat that ends a window in which most PR intervals are long and alike."""
    long = ladder.pr_s > limits.long_pr_s + limits.pr_margin_s
    last = np.arange(max(new.start, WINDOW_BEATS - 1), new.stop)
    so_far = np.append(0, np.cumsum(long))
    last = last[long[last] & (so_far[last + 1] - so_far[last + 1 - WINDOW_BEATS] >= LONG_BEATS)]
    if not len(last):
        return
    rows, time_s = last[:, None] + np.arange(1 - WINDOW_BEATS, 1), ladder.beats.time_s
    counted = (long & _eligible(ladder))[rows]
    counted &= np.abs(ladder.lead_s[rows] - ladder.lead_s[last, None]) < STEADY_S
    held = (counted.sum(axis=1) >= LONG_BEATS) & ~ladder.spare[rows[:, 1:]].any(axis=1)
    held &= time_s[last] - time_s[rows[:, 0]] < BEATS_BEFORE_S
    if held.any():
        rows, counted, last = rows[held], counted[held], last[held]
        pr_s = np.where(counted, ladder.pr_s[rows], 0).sum(axis=1) / counted.sum(axis=1)
        report.episode(
            KIND,
            time_s[rows[:, 0] + counted.argmax(axis=1)],
            time_s[last],
            join_s=limits.join_s,
            least_s=limits.long_pr_for_s,
            shortest_pr_s=isoline.Least(pr_s),
            longest_pr_s=isoline.Most(pr_s),
        )


def judge_whole(ladder: Ladder, end_s: float, limits: Limits, report: isoline.Report) -> None:
    """Judge a strip whose beats do not span the least duration, by its median PR interval."""
    led = np.isfinite(ladder.pr_s) & _eligible(ladder)
    if led.sum() < 3 or np.ptp(ladder.beats.time_s) >= limits.long_pr_for_s:
        return
    pr_s, lead_s = np.median(ladder.pr_s[led]), ladder.lead_s[led]
    steady = np.abs(lead_s - np.median(lead_s)) < STEADY_S
    is_long = pr_s > limits.long_pr_s + limits.pr_margin_s
    if is_long and 3 * steady.sum() > len(ladder.beats):
        report.event(KIND, 0, end_s, shortest_pr_s=pr_s, longest_pr_s=pr_s)


def _eligible(ladder: Ladder) -> Flags:
    supraventricular: Flags = ladder.beats.label != "V"
    return supraventricular & ladder.native
