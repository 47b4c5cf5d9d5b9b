"""Gathers the windows, and deals them out in batches, each time with other noise and gain."""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from isoline_plugins.detectors.overread.classes import FRAME, HEADS, WINDOW, TraceClass
from isoline_plugins.detectors.overread.network import as_input, sizes_mv
from training.augment import real_timing
from training.data.manifest import FOLDS, Data
from training.strips import noise, real
from training.strips.drawing import LEAD_IN, Lead
from training.strips.rhythms import Patient
from training.strips.truth import ANY, NOT_FIBRILLATING, Truth, one_of
from training.strips.waves import Library

SHARES = {
    "built": 0.61,
    "holters": 0.16,
    "fibrillation": 0.05,
    "tachycardia": 0.005,
    "chapman": 0.03,
    "ptbxl": 0.02,
    "ludb": 0.01,
    "cinc2017": 0.045,
    "cinc2017_more": 0.04,
    "cinc2015": 0.025,
    "cinc2011": 0.005,
}
# Noise against the QRS, both in its band: above these, P-waves and then beats are lost.
DISTURBED, NOISY = 0.035, 0.13
NO_HEART_SHARE, PARTS = 0.025, 8
AF_BEATS = 110


class Material(NamedTuple):
    """The real recordings by kind, their waves, and rows of intervals in real fibrillation."""

    sources: dict[str, list[real.Source]]
    library: Library
    af_intervals: np.ndarray

    @classmethod
    def gather(cls, data: Data, folds: range = range(FOLDS)) -> "Material":
        """Read all that the manifest allows, but of the long records only these folds."""
        kinds, library = [kind for kind in SHARES if kind != "built"], Library()
        with ProcessPoolExecutor(os.cpu_count()) as pool:
            read = list(pool.map(_read, kinds, [data] * len(kinds), [folds] * len(kinds)))
        for _, own in read:
            library.sinus += own.sinus
            library.ventricular += own.ventricular
        sources = {kind: found for kind, (found, _) in zip(kinds, read, strict=True)}
        return cls(sources, library, _af_intervals(data))


def _read(kind: str, data: Data, folds: range) -> tuple[list[real.Source], Library]:
    library = Library()
    if kind == "holters":
        sources = list(real.holters(data, library, folds))
        # Their waves are the best known, and their leads the most like a patch's.
        return sources, Library(4 * library.sinus, 4 * library.ventricular)
    if kind in real.STRIPS:
        return list(real.strips(data, library, kind)), library
    return list(getattr(real, kind)(data)), library


def _af_intervals(data: Data) -> np.ndarray:
    rows = []
    for day in real_timing.days(data, "ltafdb"):
        count = (len(day.time_s) - 1) // AF_BEATS * AF_BEATS
        rr_s = np.diff(day.time_s)[:count].reshape(-1, AF_BEATS)
        is_sound = (day.is_af & (day.labels == "N"))[:count].reshape(-1, AF_BEATS).all(axis=1)
        is_sound &= (rr_s.max(axis=1) < 2.5) & (rr_s.min(axis=1) > 0.26)
        rows += list(rr_s[is_sound][:: max(is_sound.sum() // 60, 1)])
    return np.array(rows)


@dataclass
class Windows:
    """Clean windows of a height of 1 with their truth, and windows of noise with its level."""

    samples: np.ndarray
    classes: np.ndarray
    measures: np.ndarray
    qrs_sizes: np.ndarray
    is_built: np.ndarray
    steady: np.ndarray
    bursts: np.ndarray
    levels: np.ndarray

    @classmethod
    def make(cls, material: Material, data: Data, count: int, seed: int) -> "Windows":
        """Return about so many windows."""
        global _material  # which the workers inherit, and need not be sent
        _material = material
        with ProcessPoolExecutor(os.cpu_count()) as pool:
            seeds = [[30, seed, part] for part in range(PARTS)]
            parts = list(pool.map(_make, [data] * PARTS, [count // PARTS] * PARTS, seeds))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def batch(self, size: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Return the network's input, the classes allowed, and the measures."""
        rows, noises = random.integers(len(self.samples), size=size), len(self.bursts)
        samples, classes = self.samples[rows].astype(np.float32), self.classes[rows]
        measures, is_built = self.measures[rows].astype(np.float32), self.is_built[rows, None]
        is_blank = (samples.reshape(size, -1, FRAME) == 0).all(axis=2) & ~is_built
        signs, picked = (
            random.choice([-1, 1], (2, size, 1)),
            random.integers(noises, size=(2, size)),
        )
        faint = random.lognormal(np.log(0.01), 0.7, (size, 1)) * np.where(is_built, 1, 0.4)
        loud = np.exp(random.uniform(np.log(0.02), np.log(1.2), (size, 1)))
        loud *= random.random((size, 1)) < np.where(is_built, 0.42, 0.35)
        has_no_heart = random.random(size) < NO_HEART_SHARE
        samples[has_no_heart], measures[has_no_heart] = 0, np.nan
        samples += (signs[0] * faint).astype("f4") * self.steady[picked[0]].astype("f4")
        samples += (signs[1] * loud).astype("f4") * self.bursts[picked[1]].astype("f4")
        _grade(classes, loud * self.levels[picked[1]] / self.qrs_sizes[rows, None])
        classes[has_no_heart] = np.array([1, 1, 1, 1, NOT_FIBRILLATING])[:, None]
        is_blank |= _cut_short(classes, random)
        samples[is_blank.repeat(FRAME, axis=1)] = 0
        classes.swapaxes(0, 1)[:, is_blank] = np.array([1, 1, ANY, ANY, NOT_FIBRILLATING])[:, None]
        measures.swapaxes(0, 1)[:, is_blank] = np.nan
        rails = np.where(random.random((size, 1)) < 0.05, random.uniform(0.4, 2, (size, 1)), 99)
        gains_mv = np.clip(random.lognormal(np.log(0.7), 0.9, (size, 1)), 0.06, 5)
        return as_input((samples.clip(-rails, rails) * gains_mv).astype("f4")), classes, measures


def _grade(classes: np.ndarray, ratios: np.ndarray) -> None:
    """Let the noise that was added lower the grade of each frame."""
    trace = classes[:, HEADS.index(TraceClass)]
    clear, disturbed, noisy, fibrillating = (np.uint8(one_of(grade)) for grade in TraceClass)
    is_disturbed = (ratios > DISTURBED) & (trace & clear > 0)
    trace[is_disturbed] = trace[is_disturbed] - clear | disturbed
    trace[ratios > NOISY] = trace[ratios > NOISY] & fibrillating | noisy


def _cut_short(classes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Tell which frames to blank, as where a recording starts or ends."""
    size, _, frames = classes.shape
    ends = random.choice([0] * 8 + [20, 20, 250], (2, size, 1)) * random.random((2, size, 1))
    return (np.arange(frames) < ends[0]) | (np.arange(frames)[::-1] < ends[1])


_material: Material


def _make(data: Data, count: int, seed: list[int]) -> tuple[np.ndarray, ...]:
    random, rows = np.random.default_rng(seed), []
    for kind, share in SHARES.items():
        sources = _material.sources.get(kind, [])
        for _ in range(round(share * count) if sources or kind == "built" else 0):
            if kind == "built":
                samples, truth = _built(random)
            else:
                samples, truth = _pick(sources, kind, random).window(random)
                samples *= random.choice([1, 1, 1, -1]) / sizes_mv(samples[None])[0]
            size = sizes_mv(20 * noise.in_qrs_band(samples)[None])[0] / 20
            size = max(size, 0.3) if kind == "built" and len(truth.beats) < 15 else size
            rows.append((samples.astype("f2"), *truth.stamped(), size, kind == "built"))
    noises = noise.Noises(data, seed)
    steady, bursts = (
        np.array([draw() for _ in range(count // 8 + 1)], "f2")
        for draw in (noises.steady, noises.bursts)
    )
    levels = np.array([noise.level(row.astype("f4")) for row in bursts], "f4")
    return *map(np.array, zip(*rows, strict=True)), steady, bursts, levels


def _pick(sources: list[real.Source], kind: str, random: np.random.Generator) -> real.Source:
    """Return any source. Of two long ones, that with more to show is the likelier."""
    first, second = (sources[i] for i in random.integers(len(sources), size=2))
    if kind == "fibrillation":  # a few are whole records, and the others excerpts
        return max(first, second, key=lambda source: source.samples_mv.size)
    is_richer = kind == "holters" and len(second.moments_s) > len(first.moments_s)
    return second if is_richer and random.random() < 0.6 else first


def _built(random: np.random.Generator) -> tuple[np.ndarray, Truth]:
    lead = Lead(_material.library, random)
    samples, truth = lead.draw(Patient(random, lead.lead_s, _material.af_intervals))
    if random.random() < 0.5:  # the recorder's own filters
        samples = noise.without_wander(samples, random.choice([0.15, 0.3, 0.5, 0.7, 1.0]))
    if random.random() < 0.3:
        samples = ndimage.gaussian_filter1d(samples, random.uniform(0.4, 1.0))
    return noise.without_wander(samples)[LEAD_IN : LEAD_IN + WINDOW], truth
