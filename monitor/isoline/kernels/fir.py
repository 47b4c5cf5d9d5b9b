"""Linear-phase filters. They have no state, so their output cannot depend on chunking."""

import numpy as np

from isoline.kernels import kernel, load, store
from isoline.model.arrays import Samples
from isoline.model.clock import RATE_HZ

ABREAST = 32  # samples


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
    half, whole = len(taps) // 2, len(out) - len(out) % ABREAST
    for i in range(0, whole, ABREAST):
        lanes = taps[half] * load(signal, i + half, ABREAST)
        for k in range(half):
            pair = load(signal, i + k, ABREAST) + load(signal, i + 2 * half - k, ABREAST)
            lanes += taps[k] * pair
        store(out, i, lanes)
    for i in range(whole, len(out)):
        out[i] = taps[half] * signal[i + half]
        for k in range(half):
            out[i] += taps[k] * (signal[i + k] + signal[i + 2 * half - k])
