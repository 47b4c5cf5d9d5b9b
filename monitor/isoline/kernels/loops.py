"""Small loops that kernels share. NumPy's own versions are slow to compile, and allocate."""

import numpy as np

from isoline.kernels.compiling import inner, reduction
from isoline.kernels.lanes import choose, greatest, least, load
from isoline.model.arrays import Samples

LANES = 8


@inner
def highest(values: Samples) -> float:
    """Return the greatest of eight or more values."""
    best = load(values, len(values) - LANES, LANES)
    for i in range(0, len(values) - LANES, LANES):
        lanes = load(values, i, LANES)
        best = choose(lanes, best, lanes, best)
    return float(greatest(best))


@inner
def lowest(values: Samples) -> float:
    """Return the least of eight or more values."""
    best = load(values, len(values) - LANES, LANES)
    for i in range(0, len(values) - LANES, LANES):
        lanes = load(values, i, LANES)
        best = choose(best, lanes, lanes, best)
    return float(least(best))


@reduction
def mean(values: Samples) -> float:
    """Return the mean."""
    total = np.float32(0)
    for i in range(len(values)):
        total += values[i]
    return float(total) / len(values)


@reduction
def dot(first: Samples, second: Samples) -> float:
    """Return the inner product over the length of `first`."""
    total = np.float32(0)
    for i in range(len(first)):
        total += first[i] * second[i]
    return float(total)


@inner
def median(values: Samples) -> float:
    """Return the middle one of a few values, or the upper of the middle two."""
    middle = len(values) // 2
    best = np.float32(-np.inf)
    for i in range(len(values)):
        below = 0
        for j in range(len(values)):
            below += values[j] < values[i]
        best = values[i] if below <= middle and values[i] > best else best
    return float(best)
