"""Linear-phase filters. They have no state, so their output cannot depend on chunking."""

import numpy as np

from isoline.arrays import Samples
from isoline.clock import RATE_HZ
from isoline.kernels import kernel


def low_pass(cutoff_hz: float, half: int) -> Samples:
    """Return 2·half + 1 taps of a windowed sinc with unit gain, for the analysis rate."""
    taps = np.sinc(2 * cutoff_hz / RATE_HZ * np.arange(-half, half + 1))
    taps *= np.hanning(2 * half + 3)[1:-1]
    return np.asarray(taps / taps.sum(), np.float32)


def band_pass(low_hz: float, high_hz: float, half: int) -> Samples:
    """Return 2·half + 1 taps that pass a band, and block a constant or a ramp entirely."""
    return low_pass(high_hz, half) - low_pass(low_hz, half)


def apply(signal: Samples, taps: Samples) -> Samples:
    """Filter each row with symmetric taps. The result lacks half their length at either end."""
    out = np.empty((len(signal), signal.shape[1] - len(taps) + 1), np.float32)
    _convolve(signal, taps, out)
    return out


@kernel
def _convolve(signal: Samples, taps: Samples, out: Samples) -> None:
    half, tile = len(taps) // 2, 2048  # a tile stays in the first-level cache
    for row in range(len(signal)):
        for start in range(0, out.shape[1], tile):
            total = out[row, start : start + tile]
            middle = signal[row, start + half :]
            for i in range(len(total)):
                total[i] = taps[half] * middle[i]
            for k in range(half):
                tap, left, right = taps[k], signal[row, start + k :], middle[half - k :]
                for i in range(len(total)):
                    total[i] += tap * (left[i] + right[i])
