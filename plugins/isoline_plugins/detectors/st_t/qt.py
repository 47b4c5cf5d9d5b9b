"""Finds the end of the T-wave in the filters' sweeps, from all leads together.

The T-wave's last limb is the last steep return of the heart's vector toward the PR level. Its end
is the knee of that limb: the corner of the largest trapezium that fits under it. Neither step
expects a normal QT, so a long one is not drawn toward it.
"""

import numpy as np

from isoline_plugins.detectors.st_t.grid import RATE_HZ
from isoline_plugins.detectors.st_t.recurrent import SWEEP, Floats, Rows, Samples
from isoline_plugins.detectors.st_t.tracker import Cells, Flags

SLOPE = 4  # samples on each side; slopes are taken over 32 ms
LAST = SWEEP - SLOPE - 2  # from here on a slope would need samples past the sweep
AFTER_QRS = 0.08 * RATE_HZ  # no T-wave returns sooner
BEFORE_NEXT_S = 0.19  # nor this near the next QRS, where the P-wave returns
LAST_LIMB = 0.5  # a later limb counts if it is this steep, against the steepest
REACH = 25  # samples from the steepest point to the trapezium's far side
CLEAR = 3.5  # times the error of the sweep
RESTING, LONGEST_REST = 0.6, 0.12 * RATE_HZ  # of the T-wave so far; a biphasic one rests less
LEAST_FALL_MV = 0.03  # in those 32 ms, in some lead; a flatter T-wave has no end to find


def t_wave_ends(cells: Cells, readable: Flags) -> Floats:
    """Return the sample of the sweep at which each cell's T-wave ends, or NaN."""
    # Filtered end to end, which is faster. What runs over from the next sweep is never searched.
    smooth = cells.sweeps_mv * readable[..., None].astype(np.float32)
    falls = np.zeros_like(smooth)
    levels, steps = smooth.reshape(-1), falls.reshape(-1)
    levels[2:-2] = (levels[:-4] + levels[1:-3] + levels[2:-2] + levels[3:-1] + levels[4:]) / 5
    steps[SLOPE:-SLOPE] = levels[: -2 * SLOPE] - levels[2 * SLOPE :]
    falls[..., LAST:] = 0
    speed = np.sqrt(np.einsum("clk,clk->ck", falls, falls))
    steepest = _last_limb(cells, speed, np.einsum("clk,clk->ck", falls, smooth) > 0)

    each = np.arange(len(speed))
    rows = np.minimum(steepest[:, None] + np.arange(REACH), LAST)
    direction = falls[each, :, steepest]
    limb = np.einsum("ckl,cl->ck", smooth[each[:, None], :, rows], direction)
    knee = ((limb[:, :1] - limb) * (2 * REACH - np.arange(REACH))).argmax(axis=1)
    clear = np.abs(direction) > np.maximum(CLEAR * cells.error_mv, LEAST_FALL_MV)
    found = (steepest > 0) & clear.any(axis=1) & ~_is_another_wave(cells, smooth, steepest)
    return np.where(found & (steepest + knee < LAST), steepest + knee, np.nan)


def _is_another_wave(cells: Cells, smooth: Samples, steepest: Rows) -> Flags:
    """Tell a limb that comes after the vector has rested. It is a later wave's, or noise."""
    at, size = np.arange(SWEEP), np.sqrt(np.einsum("clk,clk->ck", smooth, smooth))
    size *= (at > cells.end[:, None] + AFTER_QRS) & (at < steepest[:, None])
    highest = np.maximum.accumulate(size, axis=1)
    has_fallen = (size < RESTING * highest) & (highest > LEAST_FALL_MV)
    return np.asarray((has_fallen & (at < steepest[:, None])).sum(axis=1) > LONGEST_REST)


def _last_limb(cells: Cells, speed: Samples, returning: Flags) -> Rows:
    """Return the steepest sample of the last limb that returns, or 0 if none does."""
    at = np.arange(SWEEP, dtype=np.uint8)
    limits = cells.end + AFTER_QRS, cells.onset + (cells.rr_s - BEFORE_NEXT_S) * RATE_HZ
    first, last = np.clip(limits, 0, LAST).astype(np.uint8)[..., None]
    peaks = returning & (at > first) & (at <= last)
    peaks[:, 1:-1] &= (speed[:, 1:-1] >= speed[:, :-2]) & (speed[:, 1:-1] > speed[:, 2:])
    heights = speed * peaks
    steep = heights > LAST_LIMB * heights.max(axis=1, keepdims=True)
    return np.asarray((steep * at).max(axis=1), np.int64)
