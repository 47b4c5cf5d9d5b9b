"""The recordings that the VF models learn from, and what each stretch of them is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from training.augment.variants import Variants
from training.data import records
from training.data.manifest import Data
from training.data.records import Record

MARKS_PER_S = 5
# CinC 2015 says only that an alarm was true. These onsets, before the end, are model-labelled.
ONSETS_S = {"f450s": 13.0, "f544s": 6.0, "f563l": 10.0}


class Truth(IntEnum):
    """What a lead shows."""

    UNKNOWN = 0
    BEATS = 1
    TACHYCARDIA = 2  # ventricular, whose border with flutter is drawn later, by rate
    FIBRILLATION = 3
    NO_HEART = 4
    HIDDEN_BEATS = 5  # no fibrillation, but perhaps no beat to be seen either


FASTEST_OCTAVES = {Truth.FIBRILLATION: 0.7, Truth.TACHYCARDIA: 1.1, Truth.BEATS: 0.5}
VFDB_RHYTHMS = {
    **dict.fromkeys(("(VF", "(VFIB", "(VFL"), Truth.FIBRILLATION),
    "(VT": Truth.TACHYCARDIA,
    "(ASYS": Truth.NO_HEART,
}


@dataclass(frozen=True)
class Strip:
    """A signal with its `Truth` at each mark."""

    source: str
    patient: str
    variant: str
    samples_mv: np.ndarray
    rate_hz: float
    rhythm: np.ndarray

    @classmethod
    def of(cls, record: Record, rhythm: Truth) -> "Strip":
        """Return a record that has one rhythm throughout, but for its unlabelled spans."""
        times_s = np.arange(int(record.duration_s * MARKS_PER_S) + 1) / MARKS_PER_S
        marks = np.where(record.scored(times_s), rhythm, Truth.UNKNOWN)
        names = record.source, record.patient, record.variant
        return cls(*names, record.samples_mv, record.rate_hz, marks)

    def mark(self, start_s: float, end_s: float, rhythm: Truth) -> None:
        """Set the rhythm of a span."""
        self.rhythm[round(start_s * MARKS_PER_S) : round(end_s * MARKS_PER_S)] = rhythm


def strips(data: Data) -> Iterator[Strip]:
    """Yield the originals, each followed by what is made from it."""
    malignant = list(_malignant(data))
    for index, strip in enumerate((*malignant, *_alarms(data))):
        yield strip
        if (strip.rhythm == Truth.FIBRILLATION).any() or strip.source == "vfdb":
            yield from _altered(strip, data, [7, index])
    for path in data.records("cinc2011"):  # loose electrodes, on people who were not in arrest
        yield _read(path, Truth.HIDDEN_BEATS)
    donors = [s for s in malignant if (s.rhythm == Truth.FIBRILLATION).sum() > 60 * MARKS_PER_S]
    for index, record in enumerate(records.holters(data)):
        strip, variants = _holter(record), Variants(data, [8, index])
        yield strip
        if (strip.rhythm == Truth.FIBRILLATION).any():
            yield from _altered(strip, data, [9, index])
            continue
        if record.source == "svdb":  # the others give enough copies
            continue
        random = np.random.default_rng([10, index])
        yield _with_tremor(
            Strip.of(variants.altered(variants.excerpt(record, 150)), Truth.HIDDEN_BEATS), random
        )
        yield _synthetic(
            Strip.of(variants.altered(variants.excerpt(record, 60)), Truth.BEATS), random
        )
        host = Strip.of(variants.excerpt(record, 120), Truth.BEATS)
        yield _spliced(host, donors[index % len(donors)], random)
        yield Strip.of(variants.noisy(record, 1.5), Truth.HIDDEN_BEATS)
        yield Strip.of(variants.in_motion(record), Truth.HIDDEN_BEATS)
        yield Strip.of(variants.in_motion(record), Truth.HIDDEN_BEATS)
        yield Strip.of(variants.altered(variants.excerpt(record, 90)), Truth.BEATS)
        yield Strip.of(variants.noise_alone(variants.excerpt(record, 90)), Truth.NO_HEART)
        yield Strip.of(variants.with_standstills(variants.excerpt(record, 90)), Truth.HIDDEN_BEATS)


def _read(path: Path, rhythm: Truth) -> Strip:
    read = wfdb.rdrecord(str(path), return_res=32)
    marks = np.full(int(read.sig_len / read.fs * MARKS_PER_S) + 1, rhythm)
    return Strip(path.parent.name, path.name, "original", read.p_signal, read.fs, marks)


def _malignant(data: Data) -> Iterator[Strip]:
    for path in data.records("vfdb"):
        strip = _read(path, Truth.UNKNOWN)
        marks, beneath = wfdb.rdann(str(path), "atr"), Truth.BEATS
        for at, note in zip(marks.sample, marks.aux_note, strict=True):
            if (name := note.strip("\0")) == "(NOISE":
                rhythm = Truth.HIDDEN_BEATS if beneath == Truth.BEATS else Truth.UNKNOWN
            else:
                rhythm = beneath = VFDB_RHYTHMS.get(name, Truth.BEATS)
            strip.mark(at / marks.fs, 1e6, rhythm)
        yield strip


def _alarms(data: Data) -> Iterator[Strip]:
    for path, labels in data.labelled("cinc2015"):
        strip = _read(path, Truth.HIDDEN_BEATS)
        end_s = len(strip.samples_mv) / strip.rate_hz
        if labels == {"ventricular_fibrillation", "true"}:
            strip.mark(0, 1e6, Truth.UNKNOWN)
            strip.mark(end_s - ONSETS_S.get(path.name, 0), 1e6, Truth.FIBRILLATION)
        elif labels == {"ventricular_tachycardia", "true"}:
            strip.mark(0, 1e6, Truth.TACHYCARDIA)
        elif labels == {"extreme_tachycardia", "true"}:
            strip.mark(0, 1e6, Truth.BEATS)
        yield strip


def _holter(record: Record) -> Strip:
    strip = Strip.of(record, Truth.BEATS)
    for start_s, end_s in record.unscored_s[2:]:  # the first two are the ends of the record
        strip.mark(start_s, end_s, Truth.FIBRILLATION)
    return strip


def _altered(strip: Strip, data: Data, seed: list[int]) -> Iterator[Strip]:
    """Yield stretches of ventricular rhythm as other hearts, leads and recorders might give."""
    random, variants = np.random.default_rng(seed), Variants(data, seed)
    for rhythm, most in ((Truth.FIBRILLATION, 60), (Truth.TACHYCARDIA, 30), (Truth.BEATS, 10)):
        marks = np.flatnonzero(strip.rhythm == rhythm)
        for mark in random.choice(marks, data.copies(most) if len(marks) else 0):
            first = max(mark - 15 * MARKS_PER_S, 0)
            rows = slice(*(int(m / MARKS_PER_S * strip.rate_hz) for m in (first, first + 150)))
            samples_mv = _rerecorded(np.nan_to_num(strip.samples_mv[rows]), strip.rate_hz, random)
            speed = 2 ** random.uniform(-0.1, FASTEST_OCTAVES[rhythm])
            speed = min(speed, 1.2) if strip.source == "cinc2015" else speed  # already fast
            rate_hz, nothing = strip.rate_hz * speed, np.empty(0)
            if random.random() < 0.4:
                record = Record("", "", "", samples_mv, rate_hz, nothing, nothing, ())
                samples_mv = samples_mv + random.uniform(0.2, 0.7) * variants._noise(record)
            at = first + np.arange(int(len(samples_mv) / rate_hz * MARKS_PER_S) + 1) * speed
            yield replace(
                strip,
                variant="altered",
                samples_mv=samples_mv,
                rate_hz=rate_hz,
                rhythm=strip.rhythm[np.minimum(at.astype(int), len(strip.rhythm) - 1)],
            )


def _with_tremor(strip: Strip, random: np.random.Generator) -> Strip:
    """Add the swings of shivering, tapping or brushing teeth, through which the QRS still shows."""
    samples_mv = strip.samples_mv.copy()
    size_mv = np.diff(np.percentile(samples_mv, [0.3, 99.7], axis=0), axis=0)[0]
    for rows in np.array_split(samples_mv, 10):
        loudness = random.uniform(0.1, 0.4, len(size_mv))
        rows += _swings(rows.shape, strip.rate_hz, random) * size_mv * loudness
    return replace(strip, variant="tremor", samples_mv=samples_mv)


def _synthetic(strip: Strip, random: np.random.Generator) -> Strip:
    """Return the same swings with no QRS as fibrillation, so that only the QRS tells them apart."""
    samples_mv = np.empty_like(strip.samples_mv)
    for rows in np.array_split(samples_mv, 4):
        swings = _swings(rows.shape, strip.rate_hz, random)
        swings += random.normal(0, 0.1) * swings**2
        hiss_mv = random.normal(0, random.uniform(0.002, 0.02), rows.shape)
        rows[:] = swings * 2 ** random.uniform(-4, -0.5) + hiss_mv
    rhythm = np.full_like(strip.rhythm, Truth.FIBRILLATION)
    return replace(strip, variant="synthetic", samples_mv=samples_mv, rhythm=rhythm)


def _swings(shape: tuple[int, ...], rate_hz: float, random: np.random.Generator) -> np.ndarray:
    middle_hz, width = random.uniform(3.5, 8), random.uniform(1.05, 1.4)
    band = signal.butter(
        3, (middle_hz / width, middle_hz * width), "band", fs=rate_hz, output="sos"
    )
    swings = signal.sosfilt(band, random.standard_normal(shape), axis=0)
    return swings / swings.std(axis=0)


def _spliced(host: Strip, donor: Strip, random: np.random.Generator) -> Strip:
    """Put bursts of one patient's fibrillation into another's rhythm. It is filed as the donor."""
    host = replace(
        host, patient=donor.patient, variant="spliced", samples_mv=host.samples_mv.copy()
    )
    starts = np.flatnonzero(
        np.convolve(donor.rhythm == Truth.FIBRILLATION, np.ones(45), "valid") == 45
    )
    for start_s in np.arange(5, len(host.samples_mv) / host.rate_hz - 7, 9):
        duration_s, speed = random.uniform(2, 6), random.uniform(1, 1.45)
        rows = host.samples_mv[round(start_s * host.rate_hz) :][: round(duration_s * host.rate_hz)]
        times_s = random.choice(starts) / MARKS_PER_S + np.arange(len(rows)) / host.rate_hz * speed
        burst_mv = np.nan_to_num(donor.samples_mv[(times_s * donor.rate_hz).astype(int)])
        burst_mv -= np.linspace(burst_mv[0] - rows[0], burst_mv[-1] - rows[-1], len(rows))
        rows[:] = burst_mv
        host.mark(start_s, start_s + duration_s, Truth.FIBRILLATION)
    return host


def _rerecorded(samples_mv: np.ndarray, rate_hz: float, random: np.random.Generator) -> np.ndarray:
    """Mix the leads, tilt the spectrum, change the gain, and sometimes bend, hiss or clip."""
    samples_mv = samples_mv - samples_mv.mean(axis=0)
    leads = samples_mv.shape[1]
    samples_mv = samples_mv @ (np.eye(leads) + random.normal(0, 0.4, (leads, leads)))
    corner_hz = 2 ** random.uniform(-1, 2)
    samples_mv = signal.sosfilt(
        signal.butter(1, corner_hz, "high", fs=rate_hz, output="sos"), samples_mv, axis=0
    )
    size_mv = samples_mv.std(axis=0) + 1e-6
    if random.random() < 0.3:  # peaks sharper than troughs
        samples_mv = samples_mv + random.normal(0, 0.5) * np.hypot(samples_mv, size_mv / 2)
    if random.random() < 0.4:
        samples_mv = samples_mv + random.normal(
            0, random.uniform(0, 0.4) * size_mv, samples_mv.shape
        )
    if random.random() < 0.2:
        rail_mv = np.percentile(np.abs(samples_mv), random.uniform(80, 97), axis=0)
        samples_mv = np.clip(samples_mv, -rail_mv, rail_mv)
    return (samples_mv * 2 ** random.uniform(-0.5, 1.5)).astype(np.float32)
