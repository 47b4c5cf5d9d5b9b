"""Draws an imagined patient's rhythm with real waves, as one lead would show it."""

import math

import numpy as np
from scipy import ndimage

from isoline_plugins.detectors.overread.classes import (
    RATE_HZ,
    WINDOW,
    AtrialClass,
    BeatClass,
    WaveClass,
)
from training.strips.heart import Beat, Wave
from training.strips.rhythms import NEAR_SINUS, Patient, ladder_truth
from training.strips.truth import Mark, Truth, one_of
from training.strips.waves import GRID_S, Library, Shape, SinusBeat

LEAD_IN = 375  # samples before the window, in which filters settle
TIMES_S = np.arange(-LEAD_IN, WINDOW) / RATE_HZ
IN_QRS, IN_T_WAVE = np.abs(GRID_S) < 0.09, np.interp(GRID_S, (0.05, 0.13), (0, 1))
_BLOCKED = {
    WaveClass.SINUS: WaveClass.SINUS_BLOCKED,
    WaveClass.ECTOPIC: WaveClass.ECTOPIC_BLOCKED,
    WaveClass.RETROGRADE: WaveClass.RETROGRADE,
}


class Lead:
    """The shapes that one lead of one patient has, with a QRS of about 1."""

    def __init__(self, library: Library, random: np.random.Generator) -> None:
        self._library, self._random = library, random
        own = self._sinus_beat()
        self.lead_s, self._rr_s = own.lead_s, own.rr_s
        usual = self._wide() if random.random() < 0.08 else self._varied(own.complex)
        self.lead_s += max(usual.rise_s - own.complex.rise_s, 0)
        sinus = (own if random.random() < 0.5 else self._sinus_beat()).p_wave
        height = np.clip(random.lognormal(math.log(0.09), 0.62), 0.02, 0.5)
        sinus = _scaled(_stretched(sinus, random.uniform(0.8, 1.2)), height)
        # Most leads that people wear show the sinus P-wave upright, and one from below inverted.
        if sinus.samples.sum() < 0 and random.random() < 0.8:
            sinus = sinus._replace(samples=-sinus.samples)
        self._p_waves = [sinus, self._ectopic(sinus), self._ectopic(sinus), sinus]
        self._p_waves[NEAR_SINUS] = _mixed(sinus, self._ectopic(sinus), 0.15)
        self._retrograde = _mixed(sinus._replace(samples=-sinus.samples), self._ectopic(sinus), 0.2)
        self._usual, self._other = usual, self._varied(self._sinus_beat().complex)
        self._aberrant = _mixed(usual, self._wide(), random.uniform(0.2, 0.8))
        self._junctional = _mixed(usual, self._other, random.choice([0, 0, 0, 0.1, 0.15]))
        self._ventricular = [self._ventricular_shape() for _ in range(3)]

    def _sinus_beat(self) -> SinusBeat:
        leads = self._library.sinus[self._random.integers(len(self._library.sinus))]
        return leads[self._random.integers(len(leads))]

    def _varied(self, shape: Shape) -> Shape:
        """Return it wider or narrower, with another height of T-wave, and at times upside down."""
        random = self._random
        samples = shape.samples * (1 + IN_T_WAVE * (random.lognormal(0.1, 0.45) - 1))
        if random.random() < 0.3:  # as near the breastbone: a deep S, and a tall T-wave
            samples = np.where(samples[IN_QRS].sum() > 0, -1, 1) * samples * (1 - IN_T_WAVE)
            samples = samples + _t_wave(random, random.uniform(0.1, 0.9))
        shape = _stretched(Shape(samples, shape.rise_s), random.uniform(0.85, 1.2), qrs_alone=True)
        return _scaled(shape, random.choice([1, 1, 1, 1, 1, 1, -1]))

    def _wide(self) -> Shape:
        """Return a real ventricular beat, or a conducted one widened, with its T-wave opposed."""
        random = self._random
        if random.random() < 0.6:
            leads = self._library.ventricular[random.integers(len(self._library.ventricular))]
            shape = _stretched(leads[random.integers(len(leads))], random.uniform(0.8, 1.15))
        else:
            shape = self._sinus_beat().complex
            shape = Shape(shape.samples * (1 - IN_T_WAVE), shape.rise_s)
            shape = _stretched(shape, random.uniform(1.25, 2.4))
            height = -np.sign(shape.samples.sum()) * random.uniform(0.12, 0.6)
            shape = Shape(shape.samples + _t_wave(random, height), shape.rise_s)
        return _scaled(shape, random.choice([-1, 1]))

    def _ventricular_shape(self) -> Shape:
        shape = _scaled(self._wide(), self._random.lognormal(0.2, 0.5))
        return _mixed(shape, self._usual, self._random.choice([0, 0, 0, 0.3, 0.5, 0.65]))

    def _ectopic(self, sinus: Shape) -> Shape:
        random, height = self._random, np.ptp(sinus.samples)
        while True:
            other = _stretched(self._sinus_beat().p_wave, random.uniform(0.7, 1.15))
            sign = np.sign(other.samples @ sinus.samples) * random.choice([-1, -1, 1]) or 1
            other = _scaled(other, sign * height * random.lognormal(-0.15, 0.45))
            if np.ptp(other.samples - sinus.samples) > 0.6 * height:
                return other

    def draw(self, patient: Patient) -> tuple[np.ndarray, Truth]:
        """Return the signal on `TIMES_S`, and its truth."""
        heart, samples = patient.heart, np.zeros(len(TIMES_S))
        truth = ladder_truth(heart)
        truth.waves = self._draw_waves(samples, heart.waves)
        truth.beats = self._draw_beats(samples, heart.beats, heart.resting_s)
        for start_s, end_s, kind in heart.disorder:
            edges_s = start_s, start_s + 0.2, end_s - 0.2, end_s
            is_flutter = kind == AtrialClass.FLUTTER
            waves = self._flutter(patient.flutter_s) if is_flutter else self._fibrillation()
            samples += waves * np.interp(TIMES_S, edges_s, (0, 1, 1, 0))
        return samples, truth

    def _draw_waves(self, samples: np.ndarray, waves: list[Wave]) -> list[Mark]:
        random, marks = self._random, []
        # The atria repolarise too, which shows where no QRS follows.
        recovery = np.exp(-0.5 * ((GRID_S - 0.19) / 0.07) ** 2) * random.uniform(0, 0.012)
        scatter, wander = random.uniform(0.02, 0.15), random.uniform(0, 0.15)
        for wave in waves:
            is_retrograde = wave.origin == WaveClass.RETROGRADE
            shape = self._retrograde if is_retrograde else self._p_waves[wave.focus]
            drawn = shape.samples * random.normal(1, scatter) - recovery * shape.samples.sum()
            drawn += self._p_waves[2].samples * random.normal(0, wander)
            _add(samples, wave.time_s, drawn, GRID_S)
            kind = wave.origin if wave.is_conducted else _BLOCKED[wave.origin]
            marks.append(Mark(wave.time_s, one_of(kind), shape.rise_s))
        return marks

    def _draw_beats(self, samples: np.ndarray, beats: list[Beat], memory_s: float) -> list[Mark]:
        random, marks, last_s = self._random, [], -9.0
        breath_s, depth = random.uniform(2.5, 7), random.choice([0.02, 0.05, 0.1, 0.2])
        posture = random.uniform(0, 30), random.uniform(0.3, 6), random.choice([0] * 7 + [0.6])
        aberrant_s = random.choice([0] * 9 + [random.uniform(0.35, 0.55)])
        t_scatter, fusing = random.uniform(0.01, 0.1), random.choice([0.05, 0.1, 0.25])
        for beat in beats:
            rr_s, last_s = min(beat.time_s - last_s, 1.6), beat.time_s
            memory_s += 0.08 * (rr_s - memory_s)  # the QT interval follows the rate slowly
            breath = depth * (math.sin(2 * math.pi * last_s / breath_s) + random.normal(0, 0.3))
            turned = posture[2] * min(max((last_s - posture[0]) / posture[1], 0), 1)
            kinds, rate = [beat.origin], (0.65 * memory_s + 0.35 * rr_s) / self._rr_s
            if beat.origin == BeatClass.VENTRICULAR:
                shape = _mixed(
                    self._ventricular[beat.focus], self._usual, random.uniform(0, fusing)
                )
                rate = min(rr_s + 0.25, 1.2)
            elif rr_s < min(aberrant_s, 0.85 * memory_s) * random.uniform(0.85, 1.15):
                shape = self._aberrant
            else:
                shape = self._junctional if beat.origin == BeatClass.JUNCTIONAL else self._usual
                shape = _mixed(shape, self._other, turned + breath / 2)
                if beat.origin == BeatClass.JUNCTIONAL and rr_s < 0.5:  # the P-wave would not show
                    kinds.append(BeatClass.ATRIAL)
            gains = 1 + breath + IN_T_WAVE * random.normal(0, t_scatter)
            grid_s = GRID_S + np.maximum(GRID_S - 0.07, 0) * (rate**0.5 - 1)
            _add(samples, last_s, shape.samples * gains, grid_s)
            marks.append(Mark(last_s, one_of(*kinds), shape.rise_s))
        return marks

    def _fibrillation(self) -> np.ndarray:
        random = self._random
        drift, swell = ndimage.gaussian_filter1d(random.normal(0, 7, (2, len(TIMES_S))), 14)
        rate_hz = random.uniform(4.5, 8.5) * (1 + random.uniform(0.08, 0.25) * drift)
        phase = 2 * np.pi * np.cumsum(rate_hz) / RATE_HZ
        waves = np.sin(phase) + random.uniform(0, 0.5) * np.sin(2 * phase + random.uniform(0, 6))
        height = np.ptp(self._p_waves[0].samples) * random.lognormal(-1.7, 0.6)
        return waves * (1 + 0.45 * swell) * height

    def _flutter(self, cycle_s: float) -> np.ndarray:
        random = self._random
        phase = 2 * np.pi * TIMES_S / cycle_s
        if random.random() < 0.6:
            waves = sum(
                np.sin(k * phase + random.uniform(0, 6)) * random.uniform(0.15, 0.6) ** (k - 1)
                for k in (1, 2, 3)
            )
        else:
            waves = np.interp(TIMES_S % cycle_s - cycle_s / 2, GRID_S, self._p_waves[1].samples)
        return (waves - waves.mean()) / np.ptp(waves) * random.lognormal(math.log(0.14), 0.55)


def _t_wave(random: np.random.Generator, height: float) -> np.ndarray:
    peak_s, fall_s = random.uniform(0.22, 0.36), random.uniform(0.035, 0.06)
    widths_s = np.where(peak_s > GRID_S, fall_s * random.uniform(1.1, 2.2), fall_s)
    wave = np.exp(-0.5 * ((GRID_S - peak_s) / widths_s) ** 2)
    level = random.uniform(0, 0.4) * (peak_s > GRID_S)
    return height * (wave + level * (1 - wave)) * np.interp(GRID_S, (0.02, 0.09), (0, 1))


def _stretched(shape: Shape, factor: float, *, qrs_alone: bool = False) -> Shape:
    moved_s = (GRID_S.clip(max=0.06) if qrs_alone else GRID_S) * (factor - 1)
    return Shape(np.interp(GRID_S, GRID_S + moved_s, shape.samples), shape.rise_s * factor)


def _scaled(shape: Shape, height: float) -> Shape:
    return shape._replace(samples=shape.samples * (height / (np.ptp(shape.samples) + 1e-9)))


def _mixed(shape: Shape, other: Shape, share: float) -> Shape:
    return Shape(*(own + share * (new - own) for own, new in zip(shape, other, strict=True)))


def _add(samples: np.ndarray, time_s: float, wave: np.ndarray, grid_s: np.ndarray) -> None:
    first = max(int((time_s - 0.25) * RATE_HZ) + LEAD_IN, 0)
    rows = slice(first, max(int((time_s + grid_s[-1]) * RATE_HZ) + LEAD_IN, first))
    samples[rows] += np.interp(TIMES_S[rows] - time_s, grid_s, wave)
