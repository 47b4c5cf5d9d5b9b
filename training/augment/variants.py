"""Makes each recording look like others: fewer or turned leads, other rates, noise, standstill."""

from dataclasses import replace
from functools import cache

import numpy as np
import wfdb
from scipy import signal

from training.augment import artefacts
from training.data.manifest import Data
from training.data.records import Record

EXCERPT_S = 360
NOISE_RATE_HZ = 360


class Variants:
    """Seeded alterations. The recorded electrode motion of `noise/em` is kept for testing."""

    def __init__(self, data: Data, seed: list[int], excerpt_s: float = EXCERPT_S) -> None:
        self._random = np.random.default_rng(seed)
        self._data, self._excerpt_s = data, excerpt_s

    def altered(self, record: Record) -> Record:
        """Return an excerpt as another patient and recorder might have given it."""
        record = self._resampled(self._turned(self.excerpt(record)))
        return replace(record, variant="altered")

    def noisy(self, record: Record, loudness: float = 1.0) -> Record:
        """Return the same with bursts of muscle noise, wander and motion."""
        record = self.altered(record)
        samples_mv = record.samples_mv + loudness * self._noise(record)
        return replace(record, variant="noisy", samples_mv=samples_mv)

    def with_a_bad_lead(self, record: Record) -> Record:
        """Return both leads as they are, but one with artefacts far larger than its beats."""
        record = self.excerpt(record)
        samples_mv, random = record.samples_mv.copy(), self._random
        times_s, lead = np.arange(len(samples_mv)) / record.rate_hz, random.integers(2)
        jolts = random.standard_t(3, len(times_s)) * (
            random.random(len(times_s)) < random.uniform(0.7, 5) / record.rate_hz
        )
        band = signal.butter(
            1,
            (random.uniform(0.5, 6), random.uniform(10, 40)),
            "band",
            fs=record.rate_hz,
            output="sos",
        )
        pops = signal.sosfilt(band, jolts)
        samples_mv[:, lead] += (
            pops / pops.std() * random.uniform(0.2, 0.8) * self.bursts(times_s, 20, 0.5)
        )
        samples_mv[:, 1 - lead] += self.muscle(times_s) * random.uniform(0, 0.8)
        return replace(record, variant="bad lead", samples_mv=samples_mv)

    def with_a_loose_electrode(self, record: Record) -> Record:
        """Return both leads, one of them at times swamped by real artefacts."""
        record, random = self.excerpt(record, EXCERPT_S / 2), self._random
        samples_mv = record.samples_mv.copy()
        times_s = np.arange(len(samples_mv)) / record.rate_hz
        loudness = self.bursts(times_s, random.choice([5, 20, 60]), 0.6) * random.uniform(0.5, 2.5)
        samples_mv[:, random.integers(2)] += self._artefacts(times_s) * loudness
        return replace(record, variant="loose electrode", samples_mv=samples_mv)

    def in_motion(self, record: Record) -> Record:
        """Return an excerpt with long spells of motion in all leads, as large as its beats."""
        record, random = self._turned(self.excerpt(record, EXCERPT_S / 2)), self._random
        samples_mv = record.samples_mv.copy()
        times_s = np.arange(len(samples_mv)) / record.rate_hz
        size_mv = np.diff(np.percentile(samples_mv[::3], [0.3, 99.7], axis=0), axis=0)[0]
        loudness, shared = self.bursts(times_s, 30, 0.7), self.swings(times_s)
        for lead, size in enumerate(size_mv):
            wave = self.swings(times_s) + random.normal(0, 0.8) * shared
            samples_mv[:, lead] += wave / wave.std() * loudness * size * random.uniform(0.2, 0.7)
        return replace(record, variant="motion", samples_mv=samples_mv)

    def swings(self, times_s: np.ndarray) -> np.ndarray:
        random = self._random
        corner_hz = random.uniform(6, 25)
        band = signal.butter(2, corner_hz, fs=1 / times_s[1], output="sos")
        waves = signal.sosfilt(band, self._artefacts(times_s)), self.motion(times_s)
        share = random.beta(0.5, 0.5)
        wander = self.wander(times_s)
        mixed = share * waves[0] / waves[0].std() + (1 - share) * waves[1] / waves[1].std()
        return mixed + wander / wander.std() * random.uniform(0, 0.8)

    def _artefacts(self, times_s: np.ndarray) -> np.ndarray:
        return artefacts.drawn(self._data, times_s, self._random)

    def with_standstills(self, record: Record) -> Record:
        """Return an excerpt from which stretches of QRS-T are erased, which leaves the P-waves."""
        record = self._turned(self.excerpt(record))
        samples_mv, rate_hz = record.samples_mv.copy(), record.rate_hz
        erased = self.bursts(record.beats_s, self._random.choice([1, 5, 20, 90]), 0.35) > 0
        for beat_s, next_s in zip(
            record.beats_s[erased], np.append(record.beats_s[1:], np.inf)[erased], strict=True
        ):
            end_s = beat_s + np.clip(next_s - beat_s - 0.25, 0.2, 0.5)
            rows = samples_mv[max(round((beat_s - 0.1) * rate_hz), 0) : round(end_s * rate_hz)]
            rows[:] = np.linspace(rows[0], rows[-1], len(rows))
        samples_mv += self._random.normal(0, self._random.uniform(0.003, 0.03), samples_mv.shape)
        beats_s, labels = record.beats_s[~erased], record.labels[~erased]
        return replace(
            record, variant="standstill", samples_mv=samples_mv, beats_s=beats_s, labels=labels
        )

    def noise_alone(self, record: Record) -> Record:
        """Return noise of the kinds above, or white, with no heart in it."""
        record = self.altered(record)
        white = self._random.normal(
            0, 10 ** self._random.uniform(-2, -0.5), record.samples_mv.shape
        )
        samples_mv = white + self._noise(record) * self._random.integers(2)
        empty = {"beats_s": np.empty(0), "labels": np.empty(0, "U1"), "unscored_s": ()}
        return replace(record, variant="noise", samples_mv=samples_mv, **empty)

    def excerpt(self, record: Record, duration_s: float | None = None) -> Record:
        """Return a stretch from anywhere in the record."""
        duration_s = duration_s or self._excerpt_s
        first = int(
            self._random.uniform(0, max(record.duration_s - duration_s, 0)) * record.rate_hz
        )
        samples_mv = record.samples_mv[first : first + int(duration_s * record.rate_hz)]
        samples_mv = samples_mv - np.median(samples_mv[::50], axis=0)
        return record.retimed(samples_mv, record.rate_hz, first / record.rate_hz, 1.0)

    def _turned(self, record: Record) -> Record:
        """Keep one lead or two, as they are or as mixtures, at another gain."""
        if record.samples_mv.shape[1] == 1:
            return record
        leads = self._random.permutation(record.samples_mv.shape[1])[:2]
        kept = 1 if self._random.random() < 0.35 else 2
        angles = np.array([0, np.pi / 2])[:kept]
        if self._random.random() < 0.6:
            angles = angles + self._random.normal(0, 0.6, kept)
        mixing = np.array([np.cos(angles), np.sin(angles)]) * 2 ** self._random.uniform(
            -0.7, 1, kept
        )
        return replace(record, samples_mv=record.samples_mv[:, leads] @ mixing.astype(np.float32))

    def _resampled(self, record: Record) -> Record:
        """Play it a little faster or slower, and sometimes through a slow recorder."""
        speed = 2 ** self._random.uniform(-0.25, 0.35)
        down = int(record.rate_hz // self._random.choice([240, 240, 240, 240, 120, 110, 60])) or 1
        samples_mv = (
            signal.resample_poly(record.samples_mv, 1, down) if down > 1 else record.samples_mv
        )
        return record.retimed(samples_mv, record.rate_hz * speed / down, 0.0, speed)

    def _noise(self, record: Record) -> np.ndarray:
        length, leads = record.samples_mv.shape
        times_s = np.arange(length) / record.rate_hz
        size_mv = np.diff(np.percentile(record.samples_mv[::3], [0.3, 99.7], axis=0), axis=0)[0]
        noise = np.zeros((length, leads), np.float32)
        for make, loudest in ((self.muscle, 0.3), (self.wander, 0.6), (self.motion, 0.35)):
            shared = self.bursts(times_s, self._random.choice([1, 4, 20]), 0.3)
            for lead in range(leads):
                bursts = shared if self._random.random() < 0.6 else self.bursts(times_s, 6, 0.3)
                wave = make(times_s)
                noise[:, lead] += (
                    wave
                    / wave.std()
                    * bursts
                    * loudest
                    * size_mv[lead]
                    * self._random.uniform(0.3, 1)
                )
        return noise

    def bursts(self, times_s: np.ndarray, usual_s: float, share: float) -> np.ndarray:
        """Return a loudness from 0 to 1 that comes and goes, with soft edges."""
        count = int(3 * times_s.max(initial=0) / usual_s) + 8
        edges_s = np.cumsum(self._random.exponential(usual_s, count) + 0.2) - usual_s
        loudness = self._random.uniform(0.15, 1, count) * (self._random.random(count) < share)
        corners_s = np.column_stack([edges_s[:-1] + 0.08, edges_s[1:] - 0.08]).ravel()
        return np.interp(times_s, corners_s, np.repeat(loudness[:-1], 2))

    def muscle(self, times_s: np.ndarray) -> np.ndarray:
        return self._recorded("ma", times_s)

    def wander(self, times_s: np.ndarray) -> np.ndarray:
        return self._recorded("bw", times_s * self._random.choice([1, 1, 4, 10]))

    def _recorded(self, name: str, times_s: np.ndarray) -> np.ndarray:
        noise = _read_noise(self._data, name)[:, self._random.integers(2)]
        return noise[
            (self._random.integers(len(noise)) + (times_s * NOISE_RATE_HZ).astype(int)) % len(noise)
        ]

    def motion(self, times_s: np.ndarray) -> np.ndarray:
        """Return jolts of heavy-tailed size that swing and die away, as from a tugged lead."""
        rate_hz, random = 1 / times_s[1], self._random
        jolts = random.standard_t(4, len(times_s)) * (
            random.random(len(times_s)) < random.uniform(1, 12) / rate_hz
        )
        band_hz = random.uniform(0.4, 2), random.uniform(3, 14)
        return signal.sosfilt(
            signal.butter(2, band_hz, "band", fs=rate_hz, output="sos"), jolts + 1e-6
        )


@cache
def _read_noise(data: Data, name: str) -> np.ndarray:
    noise = wfdb.rdrecord(str(data.root / "noise" / name), return_res=32).p_signal
    return noise - noise.mean(axis=0)
