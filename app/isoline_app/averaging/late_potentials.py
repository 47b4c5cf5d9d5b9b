"""Measures late potentials in three orthogonal leads: small, fast waves at the end of the QRS.

Each lead is filtered from 40 to 250 Hz toward the middle of the QRS from either side, so that all
ringing falls inside the complex. The filter is linear, and so may come before the averaging.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isoline import Beats, InputError
from isoline.adaptive import adaptive_average, good_sweeps
from isoline.model.arrays import Floats, Positions, Samples
from isoline_app.averaging import sweeps
from isoline_app.averaging.excerpt import Excerpt

LEAST_RATE_HZ = 1000
LEAST_BEATS = 20
LEAST_HEIGHT_MV = 0.02
BAND_HZ = 40, 250
BEFORE_S, AFTER_S, SHORTEST_AFTER_S = 0.25, 0.42, 0.26
BEFORE_NEXT_S = 0.2  # a sweep stops short of the next P-wave
SETTLING_S = 0.05  # of the filter, at the end of a sweep
PR_S, PR_NOISE_S = 0.05, 0.02  # the quietest part of this time before the QRS is its noise
ST_FROM_S, ST_NOISE_S = 0.1, 0.04  # likewise, from this long after the middle of the QRS
EDGE_S, SUSTAINED_S = 0.005, 0.015  # the means over both must stand out where the QRS ends
EDGE_DEVIATIONS = 3
LEAST_SPREAD = 0.42  # of the mean, as for the length of a Gaussian vector; 40 ms may show less
LEAST_EDGE_UV = 1.0
TERMINAL_S, LOW_UV = 0.04, 40.0
LONG_QRS_MS, LOW_RMS40_UV, LONG_LAS40_MS = 114, 20, 38


class Measures(NamedTuple):
    """What one filtered vector magnitude shows. `onset` and `end` are its rows."""

    filtered_qrs_ms: float
    rms40_uv: float
    las40_ms: float
    noise_uv: float
    onset: int
    end: int

    @property
    def criteria_met(self) -> int:
        """How many of the three measures are abnormal. Two make a positive test."""
        long, low = self.filtered_qrs_ms > LONG_QRS_MS, self.rms40_uv < LOW_RMS40_UV
        return long + low + (self.las40_ms > LONG_LAS40_MS)


@dataclass(frozen=True)
class Study:
    """The filtered beats (beats, samples, leads) in microvolts, and where their QRS starts."""

    beats: sweeps.Sweeps
    rate_hz: float
    onset_s: float

    def ensemble_uv(self) -> Floats:
        """Return the vector magnitude of the mean of all beats."""
        return np.asarray(np.linalg.norm(self.beats.samples.mean(axis=0, dtype=float), axis=1))

    def adaptive_uv(self, mu: float) -> Samples:
        """Return that of the adaptive estimate after each beat."""
        return np.asarray(np.linalg.norm(adaptive_average(self.beats.samples, mu), axis=2))

    def measure(self, magnitude_uv: Floats | Samples) -> Measures:
        """Find the ends of the QRS against the noise beside it. With no QRS, the rest is NaN."""
        uv, middle = np.asarray(magnitude_uv, np.float64), self._row(0)
        start = self._row(self.onset_s - PR_S)
        before = _quietest(uv, start, start + self._count(PR_S), self._count(PR_NOISE_S))
        last = len(uv) - self._count(SETTLING_S)
        after = _quietest(uv, self._row(ST_FROM_S), last, self._count(ST_NOISE_S))
        noise_uv = _rms(uv[after])
        rises = self._rises(uv[before.stop : middle], max(_edge(uv[before]), _edge(uv[after])))
        falls = self._rises(uv[middle : after.start][::-1], _edge(uv[after]))
        if not (len(rises) and len(falls)):
            return Measures(math.nan, math.nan, math.nan, noise_uv, middle, middle)
        onset, end = before.stop + int(rises[0]), after.start - int(falls[0])
        high = np.flatnonzero(uv[onset:end] >= LOW_UV)
        low = end - onset - (int(high[-1]) + 1 if len(high) else 0)
        rms40_uv, ms = _rms(uv[end - self._count(TERMINAL_S) : end]), 1000 / self.rate_hz
        return Measures((end - onset) * ms, rms40_uv, low * ms, noise_uv, onset, end)

    def terminal_uv(self, magnitudes_uv: Samples, end: int) -> Floats:
        """Return the RMS of each estimate in the 40 ms before one fixed row."""
        terminal = magnitudes_uv[:, end - self._count(TERMINAL_S) : end].astype(np.float64)
        return np.asarray(np.sqrt(np.mean(terminal**2, axis=1)))

    def _rises(self, uv: Floats, edge_uv: float) -> Positions:
        short, long = self._count(EDGE_S), self._count(SUSTAINED_S)
        if len(uv) < long:
            return np.empty(0, np.int64)
        windows = sliding_window_view(uv, long)
        above = np.minimum(windows[:, :short].mean(axis=1), np.median(windows, axis=1)) > edge_uv
        return np.flatnonzero(above) + short // 2

    def _count(self, duration_s: float) -> int:
        return round(duration_s * self.rate_hz)

    def _row(self, time_s: float) -> int:
        return int(np.searchsorted(self.beats.time_s, time_s))


def check_rate(rate_hz: float) -> None:
    """Refuse a recording that cannot hold late potentials."""
    if round(rate_hz) < LEAST_RATE_HZ:
        raise InputError(
            f"its sampling rate of {rate_hz:g} Hz is too slow: late potentials reach "
            f"{BAND_HZ[1]} Hz, and need at least {LEAST_RATE_HZ} Hz. Record again at that rate."
        )


def prepare(xyz: Excerpt, beats: Beats) -> Study:
    """Align and filter the beats, and leave out the noisy ones."""
    rr_s = beats.rr_s[np.isfinite(beats.rr_s)]
    _check_count(len(rr_s))
    after_s = min(AFTER_S, float(np.median(rr_s)) - BEFORE_NEXT_S)
    if after_s < SHORTEST_AFTER_S:
        raise InputError(
            f"at {60 / np.median(rr_s):.0f} beats a minute there is no quiet time after the QRS. "
            "Record again at rest."
        )
    triggers_s = sweeps.aligned_s(xyz, beats.time_s, sweeps.QRS_S, sweeps.QRS_REACH_S)
    raw = sweeps.cut(xyz, triggers_s, (-BEFORE_S, after_s), level_s=None, limit=0)
    for name, height_mv in zip(xyz.names, np.ptp(raw.samples.mean(axis=0), axis=0), strict=True):
        if height_mv < LEAST_HEIGHT_MV:
            raise InputError(f"the lead {name} shows no beat. Check its electrodes.")
    filtered_uv = 1000 * _toward_the_middle(raw, xyz.rate_hz)
    qrs = (raw.time_s >= sweeps.QRS_S[0]) & (raw.time_s < sweeps.QRS_S[1])
    # Shape is judged on all leads as one, since a lead with a small QRS varies with each breath.
    good = good_sweeps(raw.samples[:, qrs].reshape(len(filtered_uv), -1), limit=3)
    good &= good_sweeps(filtered_uv[:, raw.time_s >= ST_FROM_S], limit=1.5)
    _check_count(int(good.sum()))
    rejected = raw.rejected + int((~good).sum())
    kept = sweeps.Sweeps(filtered_uv[good], raw.triggers_s[good], raw.time_s, rejected)
    return Study(kept, xyz.rate_hz, float(np.median(beats.onset_s - beats.time_s)))


def check_noise(measures: Measures, beats: int, most_uv: float) -> None:
    """Refuse an average in which noise would cut the QRS short."""
    if measures.noise_uv > most_uv:
        needed = math.ceil(beats * (measures.noise_uv / most_uv) ** 2)
        raise InputError(
            f"it is too noisy: {measures.noise_uv:.2f} µV of noise are left after {beats} beats, "
            f"and more than {most_uv:g} µV hides late potentials. Record at least {needed:,} beats "
            "like these, or relax the patient's muscles. --most-noise-uv raises the limit."
        )
    if math.isnan(measures.filtered_qrs_ms):
        raise InputError("the filtered QRS does not stand above the noise. Check the leads.")


def _check_count(beats: int) -> None:
    if beats < LEAST_BEATS:
        raise InputError(
            f"it has {beats} clean beats of one shape, and an average needs {LEAST_BEATS}. "
            "Record some minutes, at rest."
        )


def _toward_the_middle(raw: sweeps.Sweeps, rate_hz: float) -> Samples:
    from scipy import signal

    high = signal.butter(4, BAND_HZ[0], "high", fs=rate_hz, output="sos")
    low = signal.butter(2, BAND_HZ[1], "low", fs=rate_hz, output="sos")
    middle = int(np.searchsorted(raw.time_s, 0))
    before, after = (
        signal.sosfilt(np.vstack([high, low]), half - half[:, :1], axis=1)
        for half in (raw.samples[:, :middle], raw.samples[:, middle:][:, ::-1])
    )
    return np.concatenate([before, after[:, ::-1]], axis=1, dtype=np.float32)


def _quietest(uv: Floats, start: int, stop: int, length: int) -> slice:
    first = start + int(np.convolve(uv[start:stop] ** 2, np.ones(length), "valid").argmin())
    return slice(first, first + length)


def _edge(noise_uv: Floats) -> float:
    spread = max(noise_uv.std(), LEAST_SPREAD * noise_uv.mean())
    return max(float(noise_uv.mean() + EDGE_DEVIATIONS * spread), LEAST_EDGE_UV)


def _rms(uv: Floats) -> float:
    return math.sqrt(np.mean(uv**2))
