"""Linear-phase filters. They have no state, so their output cannot depend on chunking."""

import numpy as np

from isoline.arrays import Samples
from isoline.clock import RATE_HZ
from isoline.kernels import kernel

ABREAST = 5  # pairs of taps to one pass over the output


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
    for row, filtered in zip(signal, out, strict=True):
        _convolve(np.ascontiguousarray(row), taps, filtered)
    return out


@kernel
def _convolve(signal: Samples, taps: Samples, out: Samples) -> None:
    half, tile = len(taps) // 2, 2048  # a tile stays in the first-level cache
    for start in range(0, len(out), tile):
        total, right = out[start : start + tile], signal[start + half :]
        for i in range(len(total)):
            total[i] = taps[half] * right[i]
        for k in range(0, half - half % ABREAST, ABREAST):
            group, left, right = taps[k:], signal[start + k :], signal[start + 2 * half - k - 4 :]
            a, b, c, d, e = group[0], group[1], group[2], group[3], group[4]
            for i in range(len(total)):
                value = total[i] + a * (left[i] + right[i + 4])
                value += b * (left[i + 1] + right[i + 3])
                value += c * (left[i + 2] + right[i + 2])
                value += d * (left[i + 3] + right[i + 1])
                total[i] = value + e * (left[i + 4] + right[i])
        for k in range(half - half % ABREAST, half):
            tap, left, right = taps[k], signal[start + k :], signal[start + 2 * half - k :]
            for i in range(len(total)):
                total[i] += tap * (left[i] + right[i])
