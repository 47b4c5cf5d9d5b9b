"""The baseline canceller: an LMS filter with one weight and a constant reference.

Thakor and Zhu (1991), section III-A. Departures: the weight starts as a running mean, at the first
sample and again after a gap, and the step size rises while the output is stuck far from zero.
"""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import inner, kernel
from isoline.model.arrays import Samples

STATE = np.dtype(
    [("weight", "f8"), ("usual", "f8"), ("seen", "i8"), ("missing", "i8"), ("stuck", "i8")]
)

STUCK_S = 0.35  # longer than any wave of the heart stays far to one side
STUCK_RATIO = 4.0  # how far, against the usual size of the output
USUAL_S = 8.0
RECOVERY_HZ = 6.0
RESTART_S = 0.1  # after a longer gap the electrode's offset may be any other


def step_size(cutoff_hz: float, rate_hz: float) -> float:
    """Return μ for a corner frequency. For a low corner this is the paper's π·cutoff/rate."""
    return -math.expm1(-2 * math.pi * cutoff_hz / rate_hz) / 2


@kernel
def cancel_baseline(
    block: Samples, states: NDArray[np.void], mu: float, recovery_mu: float, rate_hz: float
) -> None:
    """Replace each lead of `block` (leads, n) with the filter's error. NaN stays NaN."""
    longest, restart = int(STUCK_S * rate_hz), int(RESTART_S * rate_hz)
    usual_gain = 1 / (USUAL_S * rate_hz)
    for lead in range(len(block)):
        row, state = block[lead], states[lead]
        weight, usual = state["weight"], state["usual"]
        seen, missing, stuck = state["seen"], state["missing"], state["stuck"]
        for i in range(len(row)):
            error = row[i] - weight
            if abs(error) <= STUCK_RATIO * usual and abs(stuck) <= longest and seen * 2 * mu >= 1:
                # Nearly every sample. Here the next need not wait to learn its step size.
                missing, stuck, seen = 0, 0, seen + 1
                weight = (1 - 2 * mu) * weight + 2 * mu * row[i]
                usual = (1 - usual_gain) * usual + usual_gain * abs(error)
                row[i] = error
                continue
            if not math.isfinite(error):
                row[i] = np.nan
                missing += 1
                if missing > restart:
                    seen = stuck = 0
                continue
            missing = 0
            seen += 1
            if seen == 1:
                weight, error = float(row[i]), 0.0
            gain = 2 * mu
            if seen * gain < 1:
                gain = 1 / seen
            stuck = _count_stuck(stuck, error, usual, longest)
            if abs(stuck) > longest:
                gain = max(gain, 2 * recovery_mu)
            weight += gain * error
            usual += usual_gain * (abs(error) - usual)
            row[i] = error
        state["weight"], state["usual"] = weight, usual
        state["seen"], state["missing"], state["stuck"] = seen, missing, stuck


@inner
def _count_stuck(stuck: int, error: float, usual: float, longest: int) -> int:
    """Count samples far to one side, signed by the side. A recovery runs until it is near zero."""
    far = usual / 2 if abs(stuck) > longest else STUCK_RATIO * usual
    if abs(error) <= far:
        return 0
    return max(stuck, 0) + 1 if error > 0 else min(stuck, 0) - 1
