"""A U-Net that reads half a minute of one lead, run as plain matrix products.

Three levels halve the rate of frames. At the lowest, dilated convolutions follow the rhythm, and
attention sets each beat against the others. Three more levels return to frames of 32 ms.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from isoline_plugins.detectors.overread.classes import FRAME, WINDOW_FRAMES

Samples = NDArray[np.float32]

MODEL = Path(__file__).with_name("network.npz")
LEVELS = 3
DILATIONS = 1, 2, 4, 8, 16, 1
ATTENDING = 1, 4  # the dilated layers that attention follows
ATTENTION_HEADS = 2
SIZE_BLOCKS = 15  # of a window; at 2 s, nearly each holds a beat
LEAST_SIZE_MV = 0.05
GAIN = 4.0  # before the tall waves are compressed, so that the low ones keep their detail


def sizes_mv(windows_mv: Samples) -> Samples:
    """Return the usual height of the waves in each of (windows, samples), but for blank parts."""
    heights = np.sort(np.ptp(windows_mv.reshape(len(windows_mv), SIZE_BLOCKS, -1), axis=2), axis=1)
    middles = (SIZE_BLOCKS + (heights == 0).sum(axis=1)) // 2
    usual = heights[np.arange(len(heights)), middles.clip(max=SIZE_BLOCKS - 1)]
    return np.asarray(np.maximum(usual, LEAST_SIZE_MV), np.float32)


def as_input(windows_mv: Samples) -> Samples:
    """Return (windows, frames, channels): the samples of each frame, and the window's size."""
    sizes = sizes_mv(windows_mv)[:, None, None]
    frames = np.empty((len(windows_mv), WINDOW_FRAMES, FRAME + 1), np.float32)
    frames[..., :FRAME] = np.arcsinh(windows_mv.reshape(len(sizes), -1, FRAME) * (GAIN / sizes))
    frames[..., FRAME:] = np.log(np.minimum(sizes, 1)) / 2
    return frames


class Network:
    """The weights of each layer by its name, as (taps, inputs, outputs), with their biases."""

    def __init__(self, file: Path = MODEL) -> None:
        with np.load(file) as stored:
            self._arrays = {name: stored[name].astype(np.float32) for name in stored}

    def read(self, windows_mv: Samples) -> Samples:
        """Return the logits of all heads and then the measures, as (windows, frames, outputs)."""
        x, skipped = as_input(windows_mv), []
        for level in range(LEVELS):
            x = _rectified(self._convolve(f"down{level}", x, stride=2 if level else 1))
            x += _rectified(self._convolve(f"before{level}", x))
            skipped.append(x)
        x = _rectified(self._convolve(f"down{LEVELS}", x, stride=2))
        for layer, dilation in enumerate(DILATIONS):
            x += _rectified(self._convolve(f"dilated{layer}", x, dilation=dilation))
            if layer in ATTENDING:
                x += self._convolve(f"answer{layer}", _attend(self._convolve(f"ask{layer}", x)))
        for level in reversed(range(LEVELS)):
            x = self._convolve(f"up{level}", x).reshape(skipped[level].shape) + skipped[level]
            x += _rectified(self._convolve(f"after{level}", x))
        return self._convolve("heads", x)

    def _convolve(self, name: str, x: Samples, stride: int = 1, dilation: int = 1) -> Samples:
        weights, windows = self._arrays[name], len(x)
        if len(weights) > 1:
            span = dilation * (len(weights) - 1) + 1
            margin = (span - stride) // 2
            padded = np.zeros((windows, x.shape[1] + 2 * margin, x.shape[2]), np.float32)
            padded[:, margin:-margin] = x
            x = sliding_window_view(padded, span, axis=1)[:, ::stride, :, ::dilation].swapaxes(2, 3)
        flat = weights.reshape(-1, weights.shape[2])
        out: Samples = np.ascontiguousarray(x).reshape(-1, len(flat)) @ flat
        out += self._arrays[f"{name}_bias"]
        return out.reshape(windows, -1, flat.shape[1])


@cache
def shipped_network() -> Network:
    """Load the weights, once."""
    return Network()


def _rectified(x: Samples) -> Samples:
    return np.maximum(x, 0, out=x)


def _attend(x: Samples) -> Samples:
    windows, frames, _ = x.shape
    queries, keys, values = x.reshape(windows, frames, 3, ATTENTION_HEADS, -1).transpose(
        2, 0, 3, 1, 4
    )
    weights = (queries * queries.shape[3] ** -0.5) @ keys.swapaxes(2, 3)
    weights -= weights.max(axis=3, keepdims=True)
    np.exp(np.maximum(weights, -30, out=weights), out=weights)  # subnormal numbers are slow
    answers: Samples = weights @ values / weights.sum(axis=3, keepdims=True)
    return answers.swapaxes(1, 2).reshape(windows, frames, -1)
