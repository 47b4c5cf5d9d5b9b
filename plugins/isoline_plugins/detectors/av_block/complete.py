"""Third-degree block: a slow, regular escape rhythm under faster P-waves that it ignores."""

from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

from isoline_plugins.detectors.av_block.ladder import LONGEST_LEAD_S, Ladder
from isoline_plugins.detectors.av_block.settings import Limits

ATRIA_FASTER_BY = 1.15  # at like rates, the escape may only be getting in first
ON_TIME_SHARE = 0.75


class Dissociation(NamedTuple):
    """The rates at which the two chambers beat on their own."""

    atrial_bpm: float
    ventricular_bpm: float


def dissociation(ladder: Ladder, beats: range, limits: Limits) -> Dissociation | None:
    """Return the rates if these beats are an escape rhythm that no P-wave reaches."""
    rr_s = ladder.beats.rr_s[beats.start + 1 : beats.stop].tolist()
    if not all(interval_s > 60 / limits.escape_bpm for interval_s in rr_s):
        return None
    escape_s = median(rr_s)
    if max(rr_s) - min(rr_s) > limits.escape_spread * escape_s:
        return None
    beats_s = ladder.beats.time_s[beats.start : beats.stop].tolist()
    if not ladder.native[beats.start : beats.stop].all() or _keep_one_pr(ladder, beats, limits):
        return None
    pp_s = _steady_pp_s(ladder.sinus_between(beats_s[0] - LONGEST_LEAD_S, beats_s[-1]), limits)
    if pp_s is None or not 60 / limits.fastest_atrial_bpm < pp_s < escape_s / ATRIA_FASTER_BY:
        return None
    return Dissociation(60 / pp_s, 60 / escape_s)


def _keep_one_pr(ladder: Ladder, beats: range, limits: Limits) -> bool:
    """Tell whether more than half of the beats follow a P-wave by the same time."""
    leads_s = ladder.lead_s[beats.start : beats.stop].tolist()
    alike = (sum(0 <= b - a < limits.pr_change_s for b in leads_s) for a in leads_s)
    return 2 * max(alike) > len(beats)


def _steady_pp_s(peaks_s: list[float], limits: Limits) -> float | None:
    """Return the sinus cycle, if the waves keep to one. A QRS or T-wave may hide some."""
    steps_s = [b - a for a, b in pairwise(peaks_s)]
    if len(steps_s) < 4:
        return None
    for pp_s in (median_low(steps_s), sorted(steps_s)[1]):
        cycles = [step_s / pp_s for step_s in steps_s]
        on_time = sum(
            min(abs(c - whole) for whole in (1, 2, 3)) < limits.pp_tolerance for c in cycles
        )
        if on_time >= ON_TIME_SHARE * len(steps_s):
            return pp_s
    return None
