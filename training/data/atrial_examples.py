"""The recordings that the models of fibrillation and flutter learn from, with their rhythms."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

import isoline
from isoline import simulator
from training.augment import atrial_scripts
from training.augment.retiming import NO_BEATS, MedianBeat
from training.augment.variants import Variants
from training.data import records
from training.data.records import Record

OTHER, FIBRILLATION, FLUTTER, UNKNOWN = "other", "atrial_fibrillation", "atrial_flutter", "unknown"
RHYTHMS = {"(AFIB": FIBRILLATION, "(AFL": FLUTTER, "(VF": OTHER, "(VFIB": OTHER, "(VFL": OTHER}
VENTRICULAR = ("(P", "(B", "(T", "(VT", "(IVR", "(HGEA", "(VER")  # these labels hide the atria
STRETCH_S = 60
SIMULATED = 120
SCRIPTS = [
    *((writer, OTHER) for writer in atrial_scripts.MIMICS * 2),
    *[(atrial_scripts.fibrillation, FIBRILLATION), (atrial_scripts.flutter, FLUTTER)] * 2,
]

Span = tuple[float, float, str]


@dataclass(frozen=True)
class Example:
    """A record with the atrial rhythm of each of its spans."""

    record: Record
    spans: tuple[Span, ...]

    @classmethod
    def throughout(cls, record: Record, rhythm: str) -> "Example":
        """Return a record that has one rhythm."""
        return cls(record, ((0, np.inf, rhythm),))

    def rhythms(self, starts_s: np.ndarray, length_s: float) -> np.ndarray:
        """Return the rhythm of each stretch that has only one."""
        found = np.full(len(starts_s), UNKNOWN, object)
        for start_s, end_s, rhythm in self.spans:
            found[(starts_s >= start_s) & (starts_s + length_s <= end_s)] = rhythm
        return found


def originals(data: Path) -> Iterator[Example]:
    """Yield the long recordings that may be trained on, and then the strips."""
    for record in records.holters(data):
        yield Example(record, _spans(data / record.source / record.patient))
    for file in sorted((data / "vfdb").glob("*.atr")):
        path = file.with_suffix("")
        yield Example(_read(path), _spans(path, unnamed=UNKNOWN))  # its (N says little of the atria
    for source in ("chapman", "ludb", "cinc2017"):
        with (data / source / "labels.csv").open() as table:
            for row in csv.DictReader(table):
                named = [r for r in (FLUTTER, FIBRILLATION) if r in row["labels"].split()]
                yield Example.throughout(_read(data / source / row["record"]), (*named, OTHER)[0])


def altered(example: Example, data: Path, seed: int) -> Iterator[Example]:
    """Yield its stretches of one rhythm with other leads, at other rates, in noise and tremor."""
    record, variants = example.record, Variants(data, [5, seed])
    random = np.random.default_rng([8, seed])
    if record.samples_mv.shape[1] < 2:
        return
    for start_s, end_s, rhythm in example.spans:
        rows = slice(*(int(min(t, record.duration_s) * record.rate_hz) for t in (start_s, end_s)))
        stretch = replace(record, samples_mv=record.samples_mv[rows])
        if rhythm != UNKNOWN and stretch.duration_s >= 10:
            copies = 3 + int(stretch.duration_s / STRETCH_S / 4)
            for copy in range(copies * (1 if rhythm == OTHER else 2)):
                excerpt = variants.excerpt(stretch, STRETCH_S)
                alter = variants.noisy if copy % 3 == 2 else variants.altered
                yield Example.throughout(alter(excerpt), rhythm)
            if rhythm == OTHER:
                excerpt = variants.altered(variants.excerpt(stretch, STRETCH_S))
                yield Example.throughout(_with_tremor(excerpt, random), rhythm)


def retimed(
    example: Example, findings: isoline.Findings, data: Path, seed: int
) -> Iterator[Example]:
    """Yield the beat of a patient in sinus rhythm, played in rhythms of all three kinds."""
    record = example.record
    if record.samples_mv.shape[1] < 2 or any(rhythm != OTHER for *_, rhythm in example.spans):
        return
    host, variants = MedianBeat(record, findings), Variants(data, [6, seed])
    random = np.random.default_rng([7, seed])
    for writer, rhythm in SCRIPTS * host.is_fit:
        played = host.play(writer(random), rhythm == FLUTTER, random)
        alter = random.choice([variants.altered, variants.noisy, None], p=[0.6, 0.2, 0.2])
        played = replace(alter(played) if alter else played, variant="retimed")
        yield Example.throughout(played, rhythm)


def simulated() -> Iterator[Example]:
    """Yield what the recordings have least of: fast regular rhythms, which mimic steady flutter."""
    for seed in range(SIMULATED):
        random = np.random.default_rng([9, seed])
        ratio, atrial_bpm = int(random.choice([2, 3, 4])), random.uniform(240, 330)
        rhythm, script = (
            (OTHER, simulator.Sinus(40, rate_bpm=random.uniform(90, 170))),
            (OTHER, simulator.SupraventricularTachycardia(40, rate_bpm=random.uniform(110, 200))),
            (FLUTTER, simulator.AtrialFlutter(40, atrial_bpm=atrial_bpm, ratios=(ratio,))),
            (FIBRILLATION, simulator.AtrialFibrillation(40, rate_bpm=random.uniform(60, 140))),
        )[seed % 4]
        options = {
            "leads": int(random.choice([1, 2, 2, 12])),
            "noise_mv": random.uniform(0.005, 0.03),
        }
        ecg = simulator.simulate([simulator.Sinus(10), script], seed=seed, **options)
        record = Record(
            "simulator", f"simulator {seed}", "simulated", ecg.samples_mv, ecg.rate_hz, *NO_BEATS
        )
        yield Example(record, ((0, 10, OTHER), (10, np.inf, rhythm)))


def _with_tremor(record: Record, random: np.random.Generator) -> Record:
    """Add a steady shake that looks like flutter, at times to a lead that shows little else."""
    length, leads = record.samples_mv.shape
    rate_hz = random.uniform(3.5, 9) + random.normal(0, random.uniform(0, 5), length)
    shake = np.sin(2 * np.pi * np.cumsum(rate_hz) / record.rate_hz)[:, None]
    sizes_mv = np.ptp(record.samples_mv, axis=0) * 10 ** random.uniform(-2.5, -1.4, leads)
    gains = np.append(1, 10 ** random.uniform(-1.3, 0, leads - 1))
    samples_mv = record.samples_mv * gains + shake * sizes_mv
    return replace(record, variant="tremor", samples_mv=samples_mv)


def _read(path: Path) -> Record:
    signal = wfdb.rdrecord(str(path), return_res=32)
    samples_mv = np.nan_to_num(signal.p_signal)
    return Record(path.parent.name, path.name, "original", samples_mv, signal.fs, *NO_BEATS)


def _spans(path: Path, unnamed: str = OTHER) -> tuple[Span, ...]:
    marks = wfdb.rdann(str(path), "atr")
    notes = zip(marks.sample / marks.fs, (note.strip("\0") for note in marks.aux_note), strict=True)
    changes = [(0.0, "(N"), *((time_s, note) for time_s, note in notes if note.startswith("("))]
    hidden = VENTRICULAR if any(note == "(AFIB" for _, note in changes) else ()
    named = [(t, UNKNOWN if note in hidden else RHYTHMS.get(note, unnamed)) for t, note in changes]
    named = [change for i, change in enumerate(named) if i == 0 or change[1] != named[i - 1][1]]
    ends_s = [*(time_s for time_s, _ in named[1:]), np.inf]
    return tuple((t, end_s, rhythm) for (t, rhythm), end_s in zip(named, ends_s, strict=True))
