"""Brings any rate to the analysis rate, and bridges missing samples on the way."""

import math

import numpy as np

from isoline.kernels import add_up, kernel, load
from isoline.kernels.loops import dot
from isoline.model.arrays import Samples
from isoline.model.clock import RATE_HZ
from isoline.stages.ring_buffer import RingBuffer

PHASES = 128
ZERO_CROSSINGS = 5  # on each side, at the lower of the two rates: 0.1 s at 50 Hz
PASSBAND = 0.42  # of the lower rate
USUAL_TAPS = 16  # from 250 to 400 Hz
BRIDGE_S = 0.04  # a gap fades from the last value to zero, with no edge to take for a beat


class Resampler:
    """A polyphase windowed-sinc resampler that looks ahead by at most 0.12 s."""

    def __init__(self, rate_hz: float, leads: int) -> None:
        self._ratio = rate_hz / RATE_HZ
        self._taps = _phase_taps(rate_hz)
        self._half = self._taps.shape[1] // 2
        self._fade = np.float32(math.exp(-1 / (BRIDGE_S * rate_hz)))
        self._last = np.zeros(leads, np.float32)
        self._input = RingBuffer(leads, lead_in=self._half)
        self._done = 0

    def push(self, block: Samples, end: int) -> Samples:
        """Take a block (leads, n), and return the output up to sample `end`."""
        self._input.append(block)
        _bridge(self._input.data, block.shape[1], self._last, self._fade)
        out = np.empty((len(block), end - self._done), np.float32)
        origin = self._input.start + self._half - 1
        _interpolate(self._input.data, origin, self._done, self._ratio, self._taps, out)
        self._done = end
        self._input.forget(int(end * self._ratio) - self._half)
        return out


def _phase_taps(rate_hz: float) -> Samples:
    lower_hz = min(rate_hz, RATE_HZ)
    reach = ZERO_CROSSINGS * rate_hz / lower_hz
    half = 8 * math.ceil(reach / 8) if rate_hz >= RATE_HZ else math.ceil(reach)  # whole vectors
    offsets = np.arange(1 - half, half + 1) - np.arange(PHASES)[:, None] / PHASES
    window = np.cos(np.pi / 2 * np.clip(offsets / reach, -1, 1)) ** 2
    taps = np.sinc(2 * PASSBAND * lower_hz / rate_hz * offsets) * window
    return np.asarray(taps / taps.sum(axis=1, keepdims=True), np.float32)


@kernel
def _bridge(signal: Samples, new: int, last: Samples, fade: np.float32) -> None:
    for lead in range(len(signal) if new else 0):
        row, gaps = signal[lead, -new:], False
        for i in range(new):
            gaps |= not math.isfinite(row[i])
        for i in range(new if gaps else 0):
            if not math.isfinite(row[i]):
                value = row[i - 1] if i else last[lead]
                row[i] = value * fade if abs(value) > 1e-9 else np.float32(0)
        last[lead] = row[-1]


@kernel
def _interpolate(
    signal: Samples, origin: int, first: int, ratio: float, taps: Samples, out: Samples
) -> None:
    for lead in range(len(out)):
        row = signal[lead]
        for i in range(out.shape[1]):
            position = int((first + i) * ratio * PHASES)
            phase, start = position % PHASES, position // PHASES - origin
            if taps.shape[1] == USUAL_TAPS:
                products = load(taps, (phase, 0), USUAL_TAPS) * load(row, start, USUAL_TAPS)
                out[lead, i] = add_up(products)
            else:
                out[lead, i] = dot(taps[phase], row[start:])
