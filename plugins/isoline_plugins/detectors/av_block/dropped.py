"""Finds the sinus P-waves that came on time between two beats, and caused neither."""

import math
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from isoline_plugins.detectors.av_block.ladder import LONGEST_LEAD_S, Ladder
from isoline_plugins.detectors.av_block.settings import Limits

CYCLE_FROM_S = 4.0  # the sinus cycle is taken from this long before the interval
HIDDEN_FOR_S = 0.5  # after a beat, its QRS and T-wave may hide a P-wave
SEEN_FOR_EACH_ABSENT = 2


class Drop(NamedTuple):
    """How many P-waves in a row were blocked, how many of those were seen, and their cycle."""

    blocked: int
    seen: int
    pp_s: float


def find_drop(ladder: Ladder, beat: int, limits: Limits) -> Drop | None:
    """Return the blocked P-waves, if any, of the interval that this beat ends."""
    opened_s, closed_s = ladder.beats.time_s[beat - 1 : beat + 1].tolist()
    previous_s, interval_s = ladder.beats.rr_s[beat - 1 : beat + 1].tolist()
    peaks_s = ladder.sinus_between(opened_s - CYCLE_FROM_S, closed_s)
    if len(peaks_s) < 3 or math.isnan(interval_s):
        return None
    steps_s = [b - a for a, b in pairwise(peaks_s)]
    # Where many waves are missed, the interval before tells the cycle better than they do.
    for pp_s in (median_low(steps_s), previous_s):
        # A healthy node blocks very fast waves, and those that follow an early ventricular beat.
        usurped = ladder.beats.label[beat - 1] in "VF" and not previous_s > 1.2 * pp_s
        if usurped or not pp_s > 60 / limits.fastest_atrial_bpm:
            continue
        if drop := _march(ladder, beat, peaks_s, pp_s, limits.pp_tolerance * pp_s):
            return drop
    return None


def _march(
    ladder: Ladder, beat: int, peaks_s: list[float], pp_s: float, slack_s: float
) -> Drop | None:
    """Step from the P-wave of one beat to that of the next, as calipers would."""
    opened_s, closed_s = ladder.beats.time_s[beat - 1 : beat + 1].tolist()
    before_s, after_s = ladder.lead_s[beat - 1 : beat + 1].tolist()
    last_s = opened_s - (after_s if math.isnan(before_s) else before_s)
    blocked = seen = absent = 0
    while (due_s := last_s + pp_s) < closed_s - LONGEST_LEAD_S:
        nearest_s = min(peaks_s, key=lambda peak_s: abs(peak_s - due_s))
        is_seen = abs(nearest_s - due_s) < slack_s
        last_s = nearest_s if is_seen else due_s
        blocked, seen = blocked + 1, seen + is_seen
        absent += not is_seen and due_s > opened_s + HIDDEN_FOR_S
    resumes = abs(closed_s - (before_s if math.isnan(after_s) else after_s) - due_s) < slack_s
    if blocked and SEEN_FOR_EACH_ABSENT * absent <= seen and (resumes or seen > 1):
        return Drop(blocked, seen, pp_s)
    return None
