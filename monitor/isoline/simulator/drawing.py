"""Draws the heart's activity as a vector of shape (samples, 3)."""

import math
from collections.abc import Iterable

import numpy as np

from isoline.model.arrays import Floats
from isoline.simulator.heart import BREATH_HZ, Atrial, Ventricular, VentricularWaves
from isoline.simulator.shapes import FIBRILLATION_MV, FLUTTER_WAVE, SPIKE_MV, Lobe, Wave

_SPIKE_WIDTH_S = 0.001
_RECHARGE_S = 0.008
_FIBRILLATION_HZ = 6.2
_WAVEFRONTS = ((0.45, 0.75, 0.3), (-0.3, 0.25, -0.5), (0.3, -0.15, -0.2))


class Canvas:
    """A heart vector that waves are added to."""

    def __init__(self, samples: int, rate_hz: float, random: np.random.Generator) -> None:
        self.vector_mv: Floats = np.zeros((samples, 3))
        self._rate_hz = rate_hz
        self._random = random

    def draw_atria(self, activations: Iterable[Atrial]) -> None:
        for time_s, shape in activations:
            self._draw(shape, time_s, stretch=1.0, variation=0.05)

    def draw_ventricles(self, beats: Iterable[Ventricular]) -> None:
        previous_s, recent_rr_s = -math.inf, 0.85
        for time_s, label, shape, _ in beats:
            rr_s = min(time_s - previous_s, 1.4) if math.isfinite(previous_s) else recent_rr_s
            # QT goes with the root of RR. It lags the rate, but never outlasts a short cycle.
            recent_rr_s = min(0.75 * recent_rr_s + 0.25 * rr_s, 1.6 * rr_s)
            variation = 0.05 if label == "V" else 0.015
            self._draw(shape.qrs, time_s, 1 + self._random.normal(0, variation / 2), variation)
            self._draw(shape.st_t, time_s, math.sqrt(recent_rr_s), 0.04)
            previous_s = time_s

    def draw_flutter(self, times_s: Iterable[float]) -> None:
        for time_s in times_s:
            self._draw(FLUTTER_WAVE, time_s, stretch=1.0, variation=0.03)

    def draw_fibrillation(self, start_s: float, end_s: float) -> None:
        """Draw saw-toothed waves whose rate and size wander."""
        rows = self.vector_mv[round(start_s * self._rate_hz) : round(end_s * self._rate_hz)]
        time_s = np.arange(len(rows)) / self._rate_hz
        fade = np.clip(np.minimum(time_s, end_s - start_s - time_s) / 0.1, 0, 1)
        for vector_mv in FIBRILLATION_MV:
            rate_hz = _FIBRILLATION_HZ * (1 + 0.14 * self._wandering(time_s))
            phase = 2 * np.pi * np.cumsum(rate_hz) / self._rate_hz
            size = fade * (1 + 0.3 * self._wandering(time_s))
            rows += np.outer(size * (np.sin(phase) + 0.3 * np.sin(2 * phase)), vector_mv)

    def draw_ventricular_waves(self, waves: VentricularWaves) -> None:
        """Draw wavefronts that turn together in flutter, and drift apart in fibrillation."""
        start_s, end_s, rate_hz, size_mv, disorder = waves
        rows = self.vector_mv[round(start_s * self._rate_hz) : round(end_s * self._rate_hz)]
        time_s = np.arange(len(rows)) / self._rate_hz
        fade = np.clip(np.minimum(time_s, end_s - start_s - time_s) / 0.1, 0, 1)
        for index, direction in enumerate(_WAVEFRONTS):
            drift = np.cumsum(0.16 * disorder * self._wandering(time_s)) / self._rate_hz
            phase = 2 * np.pi * rate_hz * (time_s + drift) + 2 * index
            size = size_mv / 2 * fade * (1 + (0.03 + 0.3 * disorder) * self._wandering(time_s))
            rows += np.outer(size * (np.sin(phase) + 0.12 * np.sin(2 * phase)), direction)

    def draw_spikes(self, times_s: Iterable[float]) -> None:
        """Draw pulses with a recharge tail. A slow recorder keeps only a part of their height."""
        width = max(1, round(_SPIKE_WIDTH_S * self._rate_hz))
        tail_s = np.arange(round(5 * _RECHARGE_S * self._rate_hz)) / self._rate_hz
        pulse = np.concatenate([np.ones(width), -0.05 * np.exp(-tail_s / _RECHARGE_S)])
        pulse *= min(1.0, self._rate_hz / 400)
        for time_s in times_s:
            rows = self.vector_mv[round(time_s * self._rate_hz) :][: len(pulse)]
            rows += np.outer(pulse[: len(rows)], SPIKE_MV)

    def _wandering(self, time_s: Floats) -> Floats:
        knots_s = np.arange(0, time_s.max(initial=0) + 0.5, 0.25)
        return np.interp(time_s, knots_s, self._random.standard_normal(len(knots_s)))

    def _draw(self, wave: Wave, time_s: float, stretch: float, variation: float) -> None:
        posture = _posture(time_s)
        for peak_s, rise_s, fall_s, vector_mv in wave:
            x, y, z = posture @ vector_mv * self._random.normal(1, variation, 3)
            self._add(
                Lobe(time_s + peak_s * stretch, rise_s * stretch, fall_s * stretch, (x, y, z))
            )

    def _add(self, lobe: Lobe) -> None:
        blur_s = 0.3 / self._rate_hz  # stands for the recorder's anti-aliasing filter
        rise_s, fall_s = math.hypot(lobe.rise_s, blur_s), math.hypot(lobe.fall_s, blur_s)
        first = max(math.ceil((lobe.peak_s - 4.5 * rise_s) * self._rate_hz), 0)
        end = min(math.ceil((lobe.peak_s + 4.5 * fall_s) * self._rate_hz), len(self.vector_mv))
        offset_s = np.arange(first, end) / self._rate_hz - lobe.peak_s
        bump = np.exp(-0.5 * (offset_s / np.where(offset_s < 0, rise_s, fall_s)) ** 2)
        height = (lobe.rise_s + lobe.fall_s) / (rise_s + fall_s)
        self.vector_mv[first:end] += np.outer(height * bump, lobe.vector_mv)


def _posture(time_s: float) -> Floats:
    """Return how breathing turns the heart in the frontal plane and scales what is seen of it."""
    breath = math.sin(2 * math.pi * BREATH_HZ * time_s)
    cos, sin = math.cos(0.05 * breath), math.sin(0.05 * breath)
    turn: Floats = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return turn * (1 + 0.03 * breath)
