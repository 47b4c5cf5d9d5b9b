"""What a patch picks up besides the heart, as windows that can be added to any other."""

import numpy as np
from scipy import ndimage, signal

from isoline_plugins.detectors.overread.classes import FRAME, RATE_HZ, WINDOW
from training.augment.variants import Variants
from training.data import records
from training.data.manifest import Data

TIMES_S = np.arange(WINDOW) / RATE_HZ
_QRS_BAND = signal.butter(2, (5, 25), "band", fs=RATE_HZ, output="sos")
LEVEL_FRAMES = 41


def without_wander(samples: np.ndarray, corner_hz: float = 0.5) -> np.ndarray:
    """Filter as the baseline canceller does, or as a recorder with another corner."""
    pole = np.exp(-2 * np.pi * corner_hz / RATE_HZ)
    return signal.lfilter([1, -1], [1, -pole], samples - samples[0])


def in_qrs_band(samples: np.ndarray) -> np.ndarray:
    """Return the part of a signal that a QRS could be taken for."""
    return signal.sosfilt(_QRS_BAND, samples)


class Noises:
    """Draws windows of each kind. Neither ``noise/em`` nor a patch's own noise is among them."""

    def __init__(self, data: Data, seed: list[int]) -> None:
        self._random, self._variants = np.random.default_rng(seed), Variants(data, seed)
        listed = [*data.labelled("cinc2017"), *data.labelled("cinc2017_more")]
        strips = [records.unmarked(path) for path, labels in listed if "noise" in labels]
        # Played backwards, what is left of a heartbeat in them is none.
        self._held = [signal.resample_poly(s.samples_mv[::-1, 0], 5, 12) for s in strips]

    def steady(self) -> np.ndarray:
        """Return the faint background that every recording has, with a spread of 1."""
        random, variants = self._random, self._variants
        hiss = ndimage.gaussian_filter1d(random.normal(0, 1, WINDOW), random.uniform(0.3, 1.6))
        parts = hiss, variants.muscle(TIMES_S), variants.wander(TIMES_S), variants.motion(TIMES_S)
        shares = random.dirichlet([1, 1, 1, 0.3]) * [1, 1, 4, 1]
        mixed = sum(
            share * _unit(without_wander(p)) for share, p in zip(shares, parts, strict=True)
        )
        return _unit(mixed)

    def bursts(self) -> np.ndarray:
        """Return a disturbance that comes and goes, with a spread of 1 at its loudest."""
        random, variants = self._random, self._variants
        kinds = {
            variants.muscle: 4,
            variants.swings: 5,
            variants.motion: 4,
            variants.wander: 1.5,
            self._hand_held: 1.5,
            self._pops: 2,
            self._tremor: 1,
            self._hum: 0.7,
            self._steps: 1,
        }
        odds = np.array(list(kinds.values())) / sum(kinds.values())
        chosen = random.choice(len(odds), random.integers(1, 3), p=odds)
        wave = sum(_unit(without_wander(list(kinds)[i](TIMES_S))) for i in chosen)
        loudness = np.full(WINDOW, float(random.random() < 0.25))
        while not loudness.any():
            loudness = variants.bursts(TIMES_S, random.choice([1, 2, 4, 10]), 0.35)
        return _unit(wave) * loudness / loudness.max()

    def _hand_held(self, times_s: np.ndarray) -> np.ndarray:
        if not self._held:
            return self._variants.swings(times_s)
        held = self._held[self._random.integers(len(self._held))]
        places = (times_s + self._random.uniform(0, 30)) * RATE_HZ * self._random.uniform(0.5, 1)
        return np.interp(places, np.arange(len(held)), held, period=len(held))

    def _jolts(self, times_s: np.ndarray, least_hz: float, most_hz: float) -> np.ndarray:
        rate_hz = np.exp(self._random.uniform(np.log(least_hz), np.log(most_hz)))
        is_jolt = self._random.random(len(times_s)) < rate_hz / RATE_HZ
        return self._random.standard_t(4, len(times_s)) * is_jolt

    def _pops(self, times_s: np.ndarray) -> np.ndarray:
        pole = self._random.choice([0, 0, 0.4, 0.7, 0.9])
        return signal.lfilter([1, self._random.random()], [1, -pole], self._jolts(times_s, 0.3, 6))

    def _steps(self, times_s: np.ndarray) -> np.ndarray:
        steps = np.cumsum(self._jolts(times_s, 0.1, 2))
        return ndimage.gaussian_filter1d(steps, self._random.choice([0.3, 1, 3]))

    def _tremor(self, times_s: np.ndarray) -> np.ndarray:
        middle_hz = self._random.uniform(2, 12)
        band = signal.butter(2, np.array([0.85, 1.2]) * middle_hz, "band", fs=RATE_HZ, output="sos")
        return signal.sosfilt(band, self._random.normal(0, 1, len(times_s)))

    def _hum(self, times_s: np.ndarray) -> np.ndarray:
        swell = ndimage.gaussian_filter1d(self._random.normal(0, 1, len(times_s)), 15)
        return np.sin(2 * np.pi * self._random.choice([50, 60, 25]) * times_s) * swell


def level(samples: np.ndarray) -> np.ndarray:
    """Return for each frame how loud a noise is in the band of the QRS, over about a second."""
    power = np.square(in_qrs_band(samples)).reshape(-1, FRAME).mean(axis=1)
    return np.sqrt(np.abs(ndimage.uniform_filter1d(power, LEVEL_FRAMES)))


def _unit(samples: np.ndarray) -> np.ndarray:
    # A rare pop would be vast, were it scaled by the spread alone.
    return samples / (max(samples.std(), np.abs(samples).max() / 8) + 1e-9)
