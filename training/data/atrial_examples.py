"""The recordings that the models of fibrillation and flutter learn from, with their rhythms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

import isoline
from isoline import simulator
from isoline.model.spans import Spans
from training.augment import atrial_scripts, real_timing
from training.augment.retiming import MedianBeat
from training.augment.variants import Variants
from training.data import records
from training.data.manifest import Data
from training.data.records import NO_BEATS, Record

OTHER, FIBRILLATION, FLUTTER, UNKNOWN = "other", "atrial_fibrillation", "atrial_flutter", "unknown"
RHYTHMS = {"(AFIB": FIBRILLATION, "(AFL": FLUTTER, "(VF": OTHER, "(VFIB": OTHER, "(VFL": OTHER}
VENTRICULAR = ("(P", "(B", "(T", "(VT", "(IVR", "(HGEA", "(VER")  # these labels hide the atria
STRIPS = "chapman", "ludb", "ptbxl", "cinc2017", "cinc2017_more"
STRETCH_S = 60
NEAR_ECTOPY_S, LONG_RUN_BEATS = 15, 30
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


def originals(data: Data) -> Iterator[Example]:
    """Yield the long recordings that may be trained on, and then the strips."""
    for record in records.holters(data):
        is_unnamed = record.source == "svdb"
        path = data.root / record.source / record.patient
        yield Example(record, _near_ectopy(record) if is_unnamed else _spans(path))
    for path in data.records("vfdb"):
        yield Example(_read(path), _spans(path, unnamed=UNKNOWN))  # its (N says little of the atria
    for source in STRIPS:
        for path, labels in data.labelled(source):
            named = [rhythm for rhythm in (FLUTTER, FIBRILLATION) if rhythm in labels]
            yield Example.throughout(_read(path), (*named, OTHER)[0])


def altered(example: Example, data: Data, seed: int) -> Iterator[Example]:
    """Yield its stretches of one rhythm with other leads, at other rates, in noise and tremor."""
    record, variants = example.record, Variants(data, [5, seed])
    random = np.random.default_rng([8, seed])
    if record.samples_mv.shape[1] < 2:
        return
    for start_s, end_s, rhythm in example.spans:
        rows = slice(*(int(min(t, record.duration_s) * record.rate_hz) for t in (start_s, end_s)))
        stretch = replace(record, samples_mv=record.samples_mv[rows])
        if rhythm != UNKNOWN and stretch.duration_s >= (120 if record.source == "svdb" else 10):
            copies = data.copies(3 + int(stretch.duration_s / STRETCH_S / 4))
            for copy in range(copies * (1 if rhythm == OTHER else 2)):
                excerpt = variants.excerpt(stretch, STRETCH_S)
                alter = variants.noisy if copy % 3 == 2 else variants.altered
                yield Example.throughout(alter(excerpt), rhythm)
            if rhythm == OTHER:
                excerpt = variants.altered(variants.excerpt(stretch, STRETCH_S))
                yield Example.throughout(_with_tremor(excerpt, random), rhythm)


def retimed(
    example: Example, findings: isoline.Findings, data: Data, seed: int
) -> Iterator[Example]:
    """Yield the beat of a patient in sinus rhythm, played in rhythms of all three kinds."""
    record = example.record
    if (
        record.source == "svdb"
        or record.samples_mv.shape[1] < 2
        or any(rhythm != OTHER for *_, rhythm in example.spans)
    ):
        return
    host, variants = MedianBeat(record, findings), Variants(data, [6, seed])
    random = np.random.default_rng([7, seed])
    real = (real_timing.fibrillation(data), FIBRILLATION), (real_timing.ectopy(data), OTHER)
    step = 5 if record.source == "ptbxl" or data.is_trial else 1  # its many strips each play a few
    for writer, rhythm in [*SCRIPTS, *real, *real][seed % step :: step] * host.is_fit:
        played = host.play(writer(random), rhythm == FLUTTER, random)
        alter = random.choice([variants.altered, variants.noisy, None], p=[0.6, 0.2, 0.2])
        played = replace(alter(played) if alter else played, variant="retimed")
        yield Example.throughout(played, rhythm)


def simulated(data: Data) -> Iterator[Example]:
    """Yield what the recordings have least of: fast regular rhythms, which mimic steady flutter."""
    for seed in range(data.copies(SIMULATED)):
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
    record = records.unmarked(path)
    return replace(record, samples_mv=np.nan_to_num(record.samples_mv))


def _near_ectopy(record: Record) -> tuple[Span, ...]:
    """Where no rhythms are marked, a premature atrial beat shows that the atria are in order."""
    early = record.labels == "S"
    in_long_run = np.convolve(early, np.ones(LONG_RUN_BEATS), "same") > 0.9 * LONG_RUN_BEATS
    times_s = record.beats_s[early & ~in_long_run]
    spans = Spans(times_s[:, None] + (-NEAR_ECTOPY_S, NEAR_ECTOPY_S)).clip(0, record.duration_s)
    return tuple((start_s, end_s, OTHER) for start_s, end_s in spans)


def _spans(path: Path, unnamed: str = OTHER) -> tuple[Span, ...]:
    marks = wfdb.rdann(str(path), "atr")
    notes = zip(marks.sample / marks.fs, (note.strip("\0") for note in marks.aux_note), strict=True)
    changes = [(0.0, "(N"), *((time_s, note) for time_s, note in notes if note.startswith("("))]
    hidden = VENTRICULAR if any(note == "(AFIB" for _, note in changes) else ()
    named = [(t, UNKNOWN if note in hidden else RHYTHMS.get(note, unnamed)) for t, note in changes]
    named = [change for i, change in enumerate(named) if i == 0 or change[1] != named[i - 1][1]]
    ends_s = [*(time_s for time_s, _ in named[1:]), np.inf]
    return tuple((t, end_s, rhythm) for (t, rhythm), end_s in zip(named, ends_s, strict=True))
