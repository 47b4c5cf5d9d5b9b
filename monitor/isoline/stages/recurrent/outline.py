"""Measures the outline of one QRS complex from how fast the heart's vector moves."""

import math

import numpy as np

from isoline.kernels import inner
from isoline.kernels.loops import dot, highest
from isoline.model import clock
from isoline.model.arrays import Samples
from isoline.stages.recurrent.matching import TINY, product
from isoline.stages.recurrent.state import QRS, QRS_BEFORE

EDGE_SHARE = 0.14  # of the highest speed
LULL = clock.samples(0.02)  # a shorter lull is a notch or a peak, not an end


@inner
def trace_speed(shape: Samples, weights: Samples, speed: Samples) -> None:
    """Fill `speed` with the length of each step of the weighted leads."""
    for k in range(QRS):
        speed[k] = 0
    for lead in range(len(shape)):
        row = shape[lead]
        tilt = (row[QRS - 1] - row[0]) / np.float32(QRS - 1)
        for k in range(QRS - 1):
            speed[k] += weights[lead] * (row[k + 1] - row[k] - tilt) ** 2
    for k in range(QRS):
        speed[k] = math.sqrt(speed[k])


@inner
def edges(speed: Samples) -> tuple[int, int]:
    """Return the onset and the end, in samples from the middle."""
    least = EDGE_SHARE * highest(speed)
    return _edge(speed, least, -1) - QRS_BEFORE, _edge(speed, least, 1) + 1 - QRS_BEFORE


@inner
def _edge(speed: Samples, least: float, direction: int) -> int:
    last = k = QRS_BEFORE
    while 0 <= k < QRS and abs(k - last) <= LULL:
        if speed[k] > least:
            last = k
        k += direction
    return last


@inner
def bluntness_s(shape: Samples, weights: Samples, speed: Samples) -> float:
    """Return the ratio of size to speed: a width that needs no threshold."""
    travel = dot(speed, speed) + TINY
    return math.sqrt(product(shape, shape, 0, weights) / travel) / clock.RATE_HZ


@inner
def rise_s(speed: Samples, onset: int) -> float:
    """Return how long the complex takes to gather speed; a ventricular beat starts slowly."""
    fast, k = highest(speed) / 2, onset + QRS_BEFORE
    while k < QRS - 1 and speed[k] < fast:
        k += 1
    return (k - onset - QRS_BEFORE) / clock.RATE_HZ
