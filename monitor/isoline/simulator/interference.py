"""What a recorder adds to the heart's signal. Each function gives shape (samples, leads)."""

import numpy as np

from isoline.model.arrays import Floats
from isoline.simulator.heart import BREATH_HZ

_WANDER = ((0.05, 0.4), (0.13, 0.25), (BREATH_HZ, 0.35))  # hertz, and share of the amplitude
_THIRD_HARMONIC = 0.2


def wander(time_s: Floats, leads: int, random: np.random.Generator) -> Floats:
    """Return a slow drift of the baseline that stays within ±1."""
    drift = np.zeros((len(time_s), leads))
    for frequency_hz, share in _WANDER:
        drift += share * _tone(time_s, frequency_hz, leads, random)
    return drift


def hum(
    time_s: Floats, leads: int, random: np.random.Generator, mains_hz: float, rate_hz: float
) -> Floats:
    """Return mains hum of amplitude 1, with a third harmonic if the rate can hold it."""
    tones = _tone(time_s, mains_hz, leads, random)
    if 3 * mains_hz < rate_hz / 2:
        tones += _THIRD_HARMONIC * _tone(time_s, 3 * mains_hz, leads, random)
    return tones


def _tone(time_s: Floats, frequency_hz: float, leads: int, random: np.random.Generator) -> Floats:
    return np.sin(2 * np.pi * (frequency_hz * time_s[:, None] + random.random(leads)))
