"""Types a dropped beat by the PR intervals around it."""

import math
from typing import NamedTuple

import numpy as np

from isoline_plugins.detectors.av_block.dropped import Drop, find_drop
from isoline_plugins.detectors.av_block.ladder import Ladder
from isoline_plugins.detectors.av_block.settings import Limits

MOBITZ_1, MOBITZ_2 = "av_block_2_mobitz_1", "av_block_2_mobitz_2"
TWO_TO_ONE, HIGH_GRADE = "av_block_2_two_to_one", "av_block_high_grade"
LONGEST_CYCLE_BEATS = 8


class BlockedCycle(NamedTuple):
    """One cycle of second-degree block, which begins with the beat `first`."""

    kind: str
    first: int
    drop: Drop


def second_degree(ladder: Ladder, beat: int, limits: Limits) -> BlockedCycle | None:
    """Return the block, if any, in the interval that this beat ends."""
    around = ladder.around(beat)

    def drop_at(beat: int) -> Drop | None:
        return find_drop(ladder, beat, limits) if beat - 1 in around and beat in around else None

    drop = drop_at(beat)
    if drop is None or ladder.may_hide_a_beat(beat):
        return None
    if not drop.seen:
        return _hidden_wenckebach(ladder, beat, drop, limits)
    if drop.blocked > 1:
        return BlockedCycle(HIGH_GRADE, beat - 1, drop)
    recovery_s = ladder.lead_s[beat - 1] - ladder.lead_s[beat]
    if drop_at(beat - 1):
        wanders = abs(recovery_s) > 2 * limits.pr_change_s
        return None if wanders else BlockedCycle(TWO_TO_ONE, beat - 1, drop)
    if math.isnan(recovery_s):
        # With a steady PR, the pause would be twice the interval before it.
        recovery_s = ladder.beats.rr_s[beat - 1] - ladder.beats.rr_s[beat] / 2
    if recovery_s > limits.pr_change_s:
        return BlockedCycle(MOBITZ_1, cycle_start(ladder, beat, drop.pp_s, limits), drop)
    if recovery_s > -limits.pr_change_s:
        return BlockedCycle(TWO_TO_ONE if drop_at(beat + 1) else MOBITZ_2, beat - 1, drop)
    return None


def _hidden_wenckebach(
    ladder: Ladder, beat: int, drop: Drop, limits: Limits
) -> BlockedCycle | None:
    """Accept a P-wave lost in a T-wave, if PR grew and recovered under a steady sinus node.

    The pause after a premature atrial beat is much the same, but for the sinus node.
    """
    first, lead_s = cycle_start(ladder, beat, drop.pp_s, limits), ladder.lead_s
    grew = (lead_s[beat - 1] - lead_s[[first, beat]] > limits.pr_change_s).all()
    if not grew or drop.blocked > 1 or beat + 1 not in ladder.around(beat):
        return None
    near = slice(beat - 2, beat + 2)
    cycles_s = np.diff(ladder.beats.time_s[near] - lead_s[near]) / (1, 2, 1)
    steady = (np.abs(cycles_s / drop.pp_s - 1) < limits.pp_tolerance / 2).all()
    return BlockedCycle(MOBITZ_1, first, drop) if steady else None


def cycle_start(ladder: Ladder, beat: int, pp_s: float, limits: Limits) -> int:
    """Return the beat from which PR grew, up to the pause that this one ends."""
    lead_s, first = ladder.lead_s, beat - 1
    earliest = max(ladder.around(beat).start, beat - LONGEST_CYCLE_BEATS)
    while first > earliest and ladder.beats.rr_s[first] < 1.5 * pp_s:
        if lead_s[first - 1] > lead_s[first] + limits.pr_change_s / 2:
            break
        first -= 1
    while first < beat - 2 and lead_s[first + 1] - lead_s[first] < limits.pr_change_s / 5:
        first += 1
    return first
