"""The adaptive recurrent filter: an LMS filter whose reference is one impulse for each beat.

Thakor and Zhu (1991), section II-C. With that reference, each weight is updated once a beat by
``w += 2μ·error``, and the weights become the beat's shape. Departures: a weight starts as a running
mean and settles to μ, and an impulse may fall between two samples.
"""

import math

import numpy as np

from isoline.kernels import inner
from isoline.model.arrays import Samples


def step_size(memory_beats: float) -> float:
    """Return μ for a time constant in beats. For a long one this is 1/(2·beats)."""
    return -math.expm1(-1 / memory_beats) / 2


@inner
def adapt(weights: Samples, updates: Samples, sweep: Samples, mu: float) -> None:
    """Move the weights toward one sweep, as far as it goes. `updates` counts for each weight."""
    least_gain = np.float32(2 * mu)
    for k in range(len(sweep)):
        updates[k] += np.float32(1)
        weights[k] += max(np.float32(1) / updates[k], least_gain) * (sweep[k] - weights[k])


@inner
def resample_at(signal: Samples, start: float, sweep: Samples) -> None:
    """Fill `sweep` from a fractional position on, by cubic interpolation."""
    whole = math.floor(start)
    t = start - whole
    a, b = np.float32(t * (t * (2 - t) - 1) / 2), np.float32(t * t * (3 * t - 5) / 2 + 1)
    c, d = np.float32(t * (t * (4 - 3 * t) + 1) / 2), np.float32(t * t * (t - 1) / 2)
    near = signal[whole - 1 :]
    for k in range(len(sweep)):
        sweep[k] = a * near[k] + b * near[k + 1] + c * near[k + 2] + d * near[k + 3]
