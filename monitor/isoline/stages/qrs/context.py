"""Describes a doubtful peak by the likely beats around it: their timing, height and shape."""

import math

import numpy as np

from isoline.kernels import add_up, inner, kernel, load
from isoline.kernels.loops import median
from isoline.model import clock
from isoline.model.arrays import Positions, Records, Samples
from isoline.model.clock import FRAME, RATE_HZ
from isoline.stages.quality import Levels

FEATURES = (
    "log_odds",
    "since_s",  # the likely beat before
    "until_s",  # the likely beat after
    "rr_s",
    "since_rr",
    "until_rr",
    "gap_rr",  # the interval that is left if this is no beat
    "off_beat_rr",  # how far from a whole number of intervals after the last sure beat
    "irregularity",
    "odds_before",
    "odds_after",
    "height_to_before",
    "height_to_after",
    "rival_before",  # the best odds of a peak too near for both to be likely
    "rival_after",
    "doubt",  # how unsure the verdicts of the last seconds were
    "likeness",  # correlation with the likely beats around
    "best_likeness",
    "their_likeness",
)
ROW = np.dtype([(name, np.float32) for name in FEATURES], align=True)

LAG_FRAMES = 6
AHEAD = (LAG_FRAMES - 1) * FRAME + FRAME // 2  # peaks further on may not be known yet
HISTORY_FRAMES = 50
BEHIND = (HISTORY_FRAMES - 2) * FRAME
NEIGHBOURS = 8
SURE = 3.0
RIVAL = clock.samples(0.3)
NONE = -12.0  # the log-odds of a peak that is not there
SHAPE_HALF, SHAPE_SHIFT = clock.samples(0.096), clock.samples(0.024)
SHAPE = 2 * SHAPE_HALF


@kernel
def describe(
    chosen: Positions,
    at: Positions,
    odds: Samples,
    heights: Samples,
    band: Samples,
    levels: Levels,
    rows: Records,
) -> None:
    """Fill in a `ROW` for each chosen peak; `at` are positions in `band`."""
    before, scratch = np.empty(NEIGHBOURS, np.int64), np.empty(NEIGHBOURS + 1, np.float32)
    for n in range(len(chosen)):
        i, row = chosen[n], rows[n]
        count, after = _likely_before(i, at, odds, before), _likely_after(i, at, odds)
        row["log_odds"] = odds[i]
        _describe_timing(i, at, odds, before[:count], after, scratch, row)
        row["odds_before"] = odds[before[0]] if count else NONE
        row["odds_after"] = odds[after] if after else NONE
        row["height_to_before"] = heights[i] / heights[before[0]] if count else 1
        row["height_to_after"] = heights[i] / heights[after] if after else 1
        _describe_rivals(i, at, odds, row)
        _describe_likeness(i, at, before[:count], after, band, levels, scratch, row)


@inner
def _likely_before(i: int, at: Positions, odds: Samples, found: Positions) -> int:
    count = 0
    for j in range(i - 1, -1, -1):
        if count == len(found) or at[i] - at[j] > BEHIND:
            break
        if odds[j] > 0:
            found[count] = j
            count += 1
    return count


@inner
def _likely_after(i: int, at: Positions, odds: Samples) -> int:
    """Return the index of the next likely beat, or 0 if none is in sight."""
    for j in range(i + 1, len(at)):
        if at[j] - at[i] >= AHEAD:
            break
        if odds[j] > 0:
            return j
    return 0


@inner
def _describe_timing(
    i: int,
    at: Positions,
    odds: Samples,
    before: Positions,
    after: int,
    scratch: Samples,
    row: np.void,
) -> None:
    since = at[i] - at[before[0]] if len(before) else BEHIND
    until = at[after] - at[i] if after else 2 * AHEAD
    rr, irregularity, off_beat = 0.8 * RATE_HZ, -1.0, -1.0
    if len(before) > 2:
        intervals = scratch[: len(before) - 1]
        for k in range(len(intervals)):
            intervals[k] = at[before[k]] - at[before[k + 1]]
        rr = median(intervals)
        for k in range(len(intervals)):
            intervals[k] = abs(intervals[k] / rr - 1)
        irregularity = median(intervals)
        for j in before:
            if odds[j] > SURE:
                cycles = (at[i] - at[j]) / rr
                off_beat = abs(cycles - max(round(cycles), 1))
                break
    row["since_s"] = since / RATE_HZ
    row["until_s"] = until / RATE_HZ
    row["rr_s"] = rr / RATE_HZ
    row["since_rr"] = since / rr
    row["until_rr"] = until / rr
    row["gap_rr"] = (since + until) / rr
    row["off_beat_rr"] = off_beat
    row["irregularity"] = irregularity


@inner
def _describe_rivals(i: int, at: Positions, odds: Samples, row: np.void) -> None:
    row["rival_before"] = odds[i - 1] if i and at[i] - at[i - 1] < RIVAL else NONE
    row["rival_after"] = odds[i + 1] if i + 1 < len(at) and at[i + 1] - at[i] < RIVAL else NONE
    doubt = 0.0
    for j in range(i - 1, -1, -1):
        if at[i] - at[j] > BEHIND // 2:
            break
        doubt += 1 / (1 + math.exp(abs(odds[j])))
    row["doubt"] = doubt


@inner
def _describe_likeness(
    i: int,
    at: Positions,
    before: Positions,
    after: int,
    band: Samples,
    levels: Levels,
    scratch: Samples,
    row: np.void,
) -> None:
    count, best = len(before) + (after > 0), -1.0
    for k in range(count):
        other = before[k] if k < len(before) else after
        scratch[k] = _likeness(band, levels, at[i], at[other])
        best = max(best, scratch[k])
    row["likeness"] = median(scratch[:count]) if count else -1.0
    row["best_likeness"] = best
    row["their_likeness"] = -1.0
    if len(before) > 3:
        for k in range(3):
            scratch[k] = _likeness(band, levels, at[before[k]], at[before[k + 1]])
        row["their_likeness"] = median(scratch[:3])


@inner
def _likeness(band: Samples, levels: Levels, first: int, second: int) -> float:
    """Return the correlation of two complexes over the leads that vote, at their best shift."""
    frame, best = first // FRAME, -1.0
    for shift in range(-SHAPE_SHIFT, SHAPE_SHIFT + 1, 2):
        product = energy = other_energy = 1e-20
        for lead in range(len(band)):
            weight = levels.vote[lead, frame] / (levels.peak[lead, frame] ** 2 + 1e-30)
            one = load(band, (lead, first - SHAPE_HALF), SHAPE)
            other = load(band, (lead, second + shift - SHAPE_HALF), SHAPE)
            product += weight * add_up(one * other)
            energy += weight * add_up(one * one)
            other_energy += weight * add_up(other * other)
        best = max(best, product / math.sqrt(energy * other_energy))
    return best
