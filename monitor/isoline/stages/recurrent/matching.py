"""Compares a QRS complex with a learned shape, over all leads by their weights."""

import numpy as np

from isoline.adaptive.recurrent import resample_at
from isoline.kernels import add_up, inline, inner, load, reduction
from isoline.model import clock
from isoline.model.arrays import Samples
from isoline.stages.recurrent.state import QRS, QRS_BEFORE

MOST_SHIFT = clock.samples(0.04)
FRACTIONS = 64
TINY = 1e-20


@reduction
def level(values: Samples) -> None:
    """Take out the straight line that fits best, and with it what is left of baseline wander."""
    count = len(values)
    middle = np.float32((count - 1) / 2)
    total = moment = np.float32(0)
    for k in range(count):
        total += values[k]
        moment += values[k] * (np.float32(np.int32(k)) - middle)  # 32 bits convert as vectors
    offset, slope = np.float32(total / count), np.float32(12 * moment / (count**3 - count))
    for k in range(count):
        values[k] -= offset + slope * (np.float32(np.int32(k)) - middle)


@inner
def cut_complex(smooth: Samples, at: float, shape: Samples) -> None:
    """Fill `shape` (leads, `QRS`) with the levelled complex around a fractional position."""
    for lead in range(len(smooth)):
        resample_at(smooth[lead], at - QRS_BEFORE, shape[lead])
        level(shape[lead])


@inline
def product(first: Samples, second: Samples, start: int, weights: Samples) -> float:
    """Return the weighted inner product of a shape with `second` from `start` on."""
    total = np.float32(0)
    for lead in range(len(weights)):
        products = load(first, (lead, 0), QRS) * load(second, (lead, start), QRS)
        total += weights[lead] * add_up(products)
    return float(total)


@inner
def align(
    shape: Samples, smooth: Samples, at: int, reach: int, weights: Samples
) -> tuple[float, float]:
    """Return the position within `reach` of `at` where a shape fits best, and the product there."""
    start, best, most = at - QRS_BEFORE, 0, -np.inf
    for shift in range(-reach, reach + 1, 2):
        value = product(shape, smooth, start + shift, weights)
        if value > most:
            best, most = shift, value
    before = product(shape, smooth, start + best - 1, weights)
    after = product(shape, smooth, start + best + 1, weights)
    bend = before - 2 * most + after
    fraction = min(max((before - after) / (2 * bend), -1.0), 1.0) if bend < 0 else 0.0
    peak = most + fraction * (after - before + bend * fraction) / 2
    # On a binary grid, so that the sum is exact wherever the block begins.
    return at + best + round(fraction * FRACTIONS) / FRACTIONS, peak
