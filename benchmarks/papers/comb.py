"""Laguna et al. (1996): the comb's lobes, the search for a period, and trigger jitter."""

from typing import Any

import numpy as np

from benchmarks.papers.results import SEED, Experiment, Row
from isoline import adaptive

RATE_HZ = 1000
HALF_POWER = 0.5**0.5


def lobes_and_jitter() -> Experiment:
    """Measure the comb by its impulse response, and jitter by what it does to a narrow pulse."""
    random = np.random.default_rng(SEED)
    impulse = np.r_[1.0, np.zeros(1000 * RATE_HZ - 1)]
    gains = np.abs(np.fft.rfft(adaptive.comb_filter(impulse, RATE_HZ, 0.05)))
    comb_hz = np.fft.rfftfreq(len(impulse), 1 / RATE_HZ)
    half_width_hz = _corner_hz(comb_hz[1000:] - 1, gains[1000:])
    theory_hz = adaptive.comb_half_width_hz(1, 0.05)
    rows = [
        Row("Half-width of a lobe in Hz, μ = 0.05, 1 Hz", theory_hz, half_width_hz, 1e-5, "0.016"),
        Row.of("Period in samples, sought from 20 to 200 at -10 dB", 73.37, _periods(random)),
    ]
    jitter_hz, curves = np.fft.rfftfreq(400, 1 / RATE_HZ), {}
    for jitter_ms, paper in ((1, "132.5"), (5, "26.5")):
        time_ms = np.arange(-50, 50)[:, None] - random.normal(0, jitter_ms, (500, 1, 100))
        estimates = adaptive.adaptive_average(np.exp(-0.5 * time_ms**2), 0.01)[-1]
        pulse = np.exp(-0.5 * np.arange(-50, 50)[:, None] ** 2)
        passed = (np.fft.rfft(estimates, 400, axis=0) / np.fft.rfft(pulse, 400, axis=0)).real
        corners_hz = np.array([_corner_hz(jitter_hz, trial) for trial in passed.T])
        theory_hz = adaptive.jitter_corner_hz(jitter_ms / 1000)
        rows.append(Row.of(f"Corner in Hz, jitter {jitter_ms} ms", theory_hz, corners_hz, paper))
        curves[jitter_ms] = passed.mean(axis=1)

    def draw(figure: Any) -> None:
        lobes, jitter = figure.subplots(1, 2)
        lobes.plot(comb_hz[:3300:8], gains[:3300:8], "o", markersize=2)
        theory = np.abs(adaptive.comb_response(comb_hz[:3300], 1, 0.05))
        lobes.plot(comb_hz[:3300], theory, c="black", lw=0.7)
        lobes.set(xlabel="Hz", ylabel="Gain", title="The comb: measured (dots) and theory (line)")
        for ms, curve in curves.items():
            jitter.plot(jitter_hz[:120:2], curve[:120:2], "o", markersize=3, label=f"{ms} ms")
            theory = HALF_POWER ** ((jitter_hz[:120] / adaptive.jitter_corner_hz(ms / 1000)) ** 2)
            jitter.plot(jitter_hz[:120], theory, c="black", lw=0.7)
        jitter.set(xlabel="Hz", title="Trigger jitter")
        jitter.legend()

    return Experiment(rows, draw)


def _periods(random: np.random.Generator) -> np.ndarray:
    angles = 2 * np.pi / 73.37 * np.outer(np.arange(20_000), np.arange(1, 6))
    waves = (np.cos(angles + random.uniform(0, 2 * np.pi, 5)).sum(axis=1) for _ in range(20))
    signals = (wave + random.normal(0, 5, len(wave)) for wave in waves)
    return np.array([adaptive.find_period(signal, 20, 200)[0] for signal in signals])


def _corner_hz(frequencies_hz: np.ndarray, gains: np.ndarray) -> float:
    below = np.argmax(gains < HALF_POWER)
    return float(
        np.interp(HALF_POWER, gains[[below, below - 1]], frequencies_hz[[below, below - 1]])
    )
