"""Finds the recurring QRS with a matched filter, far sooner than the engine's detector can."""

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import inner, kernel

TAP_S, HALF_S, BEND_S = 0.004, 0.06, 0.016
REFRACTORY_S, POWER_S = 0.25, 2.0
LEAST_LIKENESS, LEAST_GAIN, MOST_GAIN = 0.75, 0.55, 1.8
LEAST_CONTRAST = 1.8  # of the power in a QRS over the mean; flutter and fibrillation have about 1
MEMORY_BEATS, TRUSTED_BEATS = 16, 4
SEEKING_S, LOYAL_S = 2.0, 10.0  # how long a new shape, and a trusted one, may go unmatched

STATE = np.dtype(
    [(name, "i8") for name in ("seen", "unmatched", "beats", "fits")]
    + [(name, "f8") for name in ("power", "loudest", "gain")]
)

Samples = NDArray[np.float32]


class BeatTriggers:
    """Learns one QRS, starting from the sharpest wave, and marks each wave that is like it."""

    def __init__(self, rate_hz: float, leads: int) -> None:
        self.stride, self._rate_hz = max(round(TAP_S * rate_hz), 1), float(rate_hz)
        self._half = round(HALF_S * rate_hz / self.stride)
        self._bend = max(round(BEND_S * rate_hz), 1)
        self._shapes = np.zeros((2, 2 * self._half + 1, leads), np.float32)  # used, waiting
        self._state = np.zeros(1, STATE)

    def push(self, tape_mv: Samples, first: int, count: int) -> NDArray[np.bool_]:
        """Tell which of `count` samples from `first` are triggers. It reads 0.1 s either way."""
        margin, step = self._half * self.stride, self.stride
        start, end = first - margin, first + count + margin + 1

        def smooth(shift: int) -> Samples:
            a, b, c = (tape_mv[start + k : end + k] for k in (shift - step, shift, shift + step))
            return a + b + c

        # Curvature keeps the QRS, and little of the slower motion.
        sharp = 2 * smooth(0) - smooth(-self._bend) - smooth(self._bend)
        sharp[~np.isfinite(sharp)] = 0
        marks = np.zeros(count, np.bool_)
        _match(sharp, self._shapes, self._state, self.stride, self._rate_hz, marks)
        return marks


@kernel
def _match(
    sharp: Samples,
    shapes: Samples,
    states: NDArray[np.void],
    stride: int,
    rate_hz: float,
    marks: NDArray[np.bool_],
) -> None:
    state, shape, waiting = states[0], shapes[0], shapes[1]
    span = (len(shape) - 1) * stride + 1
    for now in range(len(marks)):
        wave = sharp[now + 1 : now + 1 + span : stride]
        product, energy, own, centred = _compare(wave, shape)
        state["seen"] += 1
        state["unmatched"] += 1
        state["power"] += (energy - state["power"]) / min(state["seen"], POWER_S * rate_hz)
        gain = product / (own + 1e-30)
        peaked = state["fits"] > 0 and gain < state["gain"]
        state["fits"] = (
            gain >= state["gain"]
            and LEAST_GAIN < gain < MOST_GAIN
            and product * gain > LEAST_LIKENESS**2 * energy
            and energy > LEAST_CONTRAST * state["power"]
        )
        state["gain"] = gain
        if peaked and state["unmatched"] > REFRACTORY_S * rate_hz:
            state["beats"] += 1
            state["unmatched"], state["loudest"] = 0, 0.0
            marks[now] = state["beats"] >= TRUSTED_BEATS
            # `wave` is one sample past the peak, and would shift the shape.
            peak = sharp[now : now + span : stride]
            _blend(shape, peak, 1 / min(state["beats"] + 1, MEMORY_BEATS))
        if centred > state["loudest"]:
            state["loudest"] = centred
            _blend(waiting, wave, 1.0)
        patience_s = LOYAL_S if state["beats"] >= TRUSTED_BEATS else SEEKING_S
        if state["unmatched"] > patience_s * rate_hz:
            _blend(shape, waiting, 1.0)
            state["beats"], state["loudest"] = 0, 0.0
            state["unmatched"] = int(REFRACTORY_S * rate_hz)


@inner
def _compare(wave: Samples, shape: Samples) -> tuple[float, float, float, float]:
    """Return their product, the energy of each, and the wave's with its middle counting most."""
    product = energy = own = centred = 0.0
    for k in range(len(shape)):
        for lead in range(shape.shape[1]):
            value, learned = wave[k, lead], shape[k, lead]
            product += value * learned
            energy += value * value
            own += learned * learned
            centred += value * value * min(k, len(shape) - 1 - k)
    return product, energy, own, centred


@inner
def _blend(shape: Samples, wave: Samples, share: float) -> None:
    for k in range(len(shape)):
        for lead in range(shape.shape[1]):
            shape[k, lead] += share * (wave[k, lead] - shape[k, lead])
