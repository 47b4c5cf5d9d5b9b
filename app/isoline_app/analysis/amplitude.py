"""Notices an amplitude that is better explained by a wrong unit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isoline import Block, Recording

_WINDOW_S = 2.0  # long enough to hold a beat
_WINDOWS_PER_BLOCK, _MOST_WINDOWS = 100, 10_000
# A mistaken unit is a thousandfold, so these can lie well outside what hearts produce.
_USUAL_MV = (0.02, 30.0)


class Amplitude:
    """The usual height of a recording's waves, from windows spread over its blocks."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._heights: list[float] = []

    @property
    def usual(self) -> float | None:
        """From peak to peak in the tallest lead; None if the signal is flat or missing."""
        return float(np.median(self._heights)) if self._heights else None

    def add(self, block: Block) -> None:
        """Take the next block."""
        samples = block.samples_mv
        width = max(min(round(_WINDOW_S * self._recording.rate_hz), len(samples)), 1)
        step = max(len(samples) // _WINDOWS_PER_BLOCK, width)
        if len(samples) and len(self._heights) < _MOST_WINDOWS:
            windows = sliding_window_view(samples, width, axis=0)[::step]
            with np.errstate(over="ignore", invalid="ignore"):
                heights = np.fmax.reduce(np.ptp(windows, axis=2), axis=1)
            self._heights += heights[heights > 0].tolist()

    def doubts(self) -> list[str]:
        """Return a warning if no heart gives such millivolts."""
        usual_mv = self.usual
        if not usual_mv or not self._recording.calibrated:
            return []
        if _USUAL_MV[0] <= usual_mv <= _USUAL_MV[1]:
            return []
        return [
            f"Its waves measure {usual_mv:.3g} mV, and an ECG's about 1 mV. If its unit is wrong, "
            "give the right one with --unit and --override."
        ]
