"""The spike-triggered filter: what a captured spike evokes, and whether another evoked the same.

Thakor and Zhu (1991, section IV-E) adapt it at every spike. Here it is the mean of the last few
sweeps, worked out only when a spike or a silence is in doubt, so that sound pacing costs nothing.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

import isoline

SWEEPS = 4
KEPT_S = 10.0
SWEEP_S = 0.4  # with the T-wave, which shows a beat whose QRS lay under the spike
QRS_S = 0.2
SETTLING_S = 0.024  # the spike's own tail is no response


class EvokedResponse:
    """Holds the times of the last captures, and their mean sweep once it has been needed."""

    def __init__(self) -> None:
        self._captures_s: deque[float] = deque(maxlen=SWEEPS)
        self._mean_mv: NDArray[np.float32] | None = None

    def note_capture(self, spike_s: float) -> None:
        """Take the time of a spike that captured the ventricles."""
        self._captures_s.append(spike_s)

    def share(self, signals: isoline.Signals, spike_s: float) -> float:
        """Return how much of the usual response follows a spike: 1 for all, NaN if unknown."""
        mean_mv, sweep_mv = self._usual(signals, spike_s), _sweep(signals, spike_s)
        if mean_mv is None or sweep_mv is None:
            return math.nan
        t_wave = slice(round(QRS_S * signals.rate_hz), None)
        return max(_projection(sweep_mv, mean_mv), _projection(sweep_mv[t_wave], mean_mv[t_wave]))

    def activity(self, signals: isoline.Signals, start_s: float, end_s: float) -> float:
        """Return the fastest change in a stretch, against that of the usual response."""
        mean_mv = self._usual(signals, end_s)
        stretch_mv = signals.clean_mv[signals.rows(start_s, end_s)]
        step = round(0.04 * signals.rate_hz)
        if mean_mv is None or len(stretch_mv) <= step:
            return math.nan
        found, usual = (np.square(x[step:] - x[:-step]).sum(axis=1) for x in (stretch_mv, mean_mv))
        return math.sqrt(found.max() / usual.max())

    def _usual(self, signals: isoline.Signals, now_s: float) -> NDArray[np.float32] | None:
        recent_s = (t for t in self._captures_s if now_s - KEPT_S < t <= now_s - SWEEP_S)
        sweeps = [sweep for t in recent_s if (sweep := _sweep(signals, t)) is not None]
        if sweeps and (mean_mv := np.mean(sweeps, axis=0)).any():
            self._mean_mv = mean_mv
        return self._mean_mv


def likeness(signals: isoline.Signals, beat_s: float, other_s: float) -> float:
    """Return 1 for two complexes of the same shape and size, and 0 for unrelated ones."""
    other = _sweep(signals, other_s - QRS_S / 2 - SETTLING_S, QRS_S)
    best = 0.0
    for shift_s in (-0.016, -0.008, 0, 0.008, 0.016):
        one = _sweep(signals, beat_s + shift_s - QRS_S / 2 - SETTLING_S, QRS_S)
        if one is not None and other is not None and other.any():
            best = max(best, float(2 * np.sum(one * other) / np.sum(one * one + other * other)))
    return best


def _projection(sweep_mv: NDArray[np.float32], usual_mv: NDArray[np.float32]) -> float:
    usual_mv = usual_mv - usual_mv.mean(axis=0)
    return float(np.sum(sweep_mv * usual_mv) / (np.sum(usual_mv * usual_mv) + 1e-12))


def _sweep(
    signals: isoline.Signals, spike_s: float, length_s: float = SWEEP_S
) -> NDArray[np.float32] | None:
    first = round((spike_s + SETTLING_S) * signals.rate_hz) - signals.first_sample
    end = first + round(length_s * signals.rate_hz)
    if first < 0 or end > len(signals.clean_mv):
        return None
    sweep_mv = np.array(signals.clean_mv[first:end], order="C")
    sweep_mv -= sweep_mv.mean(axis=0)
    return sweep_mv
