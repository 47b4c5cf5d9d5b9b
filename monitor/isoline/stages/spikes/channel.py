"""Reads the pulses on a device's pace channel, which sees what the sampled leads cannot."""

import math

import numpy as np

from isoline.model.arrays import Positions, Samples

_APART_S = 0.04  # a pulse's recharge, or the second ventricle's pulse, is no new spike
_RESTING_S = 1.0


class PaceChannel:
    """A pulse begins where the channel gets `level` or more from its resting value.

    That value is the median of its first second, so the first block must be as long.
    """

    def __init__(self, level: float, rate_hz: float) -> None:
        self._level, self._rate_hz = level, rate_hz
        self._rest = math.nan
        self._apart = math.ceil(_APART_S * rate_hz)
        self._last, self._done = -self._apart - 1, 0

    def push(self, block: Samples) -> Positions:
        """Return the positions at which pulses begin."""
        if not self._done:
            first = block[: round(_RESTING_S * self._rate_hz)]
            first = first[np.isfinite(first)]
            self._rest = float(np.median(first)) if len(first) else 0.0
        active = self._done + np.flatnonzero(np.abs(block - self._rest) >= self._level)
        begins: Positions = active[np.diff(active, prepend=self._last) > self._apart]
        self._last = int(active[-1]) if len(active) else self._last
        self._done += len(block)
        return begins
