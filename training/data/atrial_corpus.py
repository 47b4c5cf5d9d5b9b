"""Gathers what the P-wave and supraventricular models learn from."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from isoline import simulator
from isoline.model.spans import Spans
from training.augment import real_timing
from training.augment.grafts import lone_ventricular_waves
from training.augment.hosts import Host
from training.augment.variants import EXCERPT_S, Variants
from training.data import records
from training.data.corpus import Corpus
from training.data.manifest import Data, fold_of
from training.data.records import Record

RECOMPOSED = {"qtdb": 8, "ludb": 3}
RECOMPOSED_S, SIMULATED = 180, 60
# Model-labelled: 804 is in fibrillation, and none of the many PACs of 893 is marked.
ATRIA_UNLABELLED = "804", "893"
NO_P_WAVES = {"atrial_fibrillation", "atrial_flutter"}


def p_wave_corpus(data: Data) -> Corpus:
    """Return records whose P-waves are known: marked, recomposed, or absent in fibrillation."""
    gathered = []
    for number, record in enumerate((*_marked(data), *_fibrillating(data))):
        variants = Variants(data, [5, number])
        copies = data.copies(6 if record.source == "mitdb" else 1)
        gathered += [record, *(variants.altered(record) for _ in range(copies))]
        if record.source == "mitdb":
            gathered += [variants.noisy(record, loudness=0.3) for _ in range(2)]
    for number, host in enumerate(hosts(data)):
        variants = Variants(data, [6, number])
        if host.record.source == "qtdb":
            real = host.with_p_waves()
            gathered += [real, variants.altered(real), variants.noisy(real, loudness=0.3)]
        for copy in range(data.copies(RECOMPOSED[host.record.source])):
            record = host.recomposed(RECOMPOSED_S, donors(data), [7, number, copy])
            record = variants.noisy(record, loudness=0.3 if copy % 3 == 2 else 0.06)
            gathered.append(replace(record, variant="recomposed"))
    return Corpus([*gathered, *map(_simulated, range(data.copies(SIMULATED)))])


def _simulated(seed: int) -> Record:
    """Supply what the hosts lack: long spells of one rhythm, with clean waves in many leads."""
    random = np.random.default_rng([14, seed])
    rate_bpm = random.uniform(*((50, 90), (90, 125))[seed % 2])
    rhythms = [
        simulator.TwoToOneBlock(random.uniform(40, 100), rate_bpm=max(rate_bpm, 65)),
        simulator.JunctionalRhythm(40, rate_bpm=random.uniform(38, 55)),
        simulator.CompleteBlock(40, rate_bpm=max(rate_bpm, 65), escape_bpm=random.uniform(30, 45)),
        simulator.IdioventricularRhythm(30),
        simulator.SupraventricularTachycardia(
            30, rate_bpm=random.uniform(1.5, 1.8) * max(rate_bpm, 80)
        ),
        simulator.Spelled(
            "AAAAN" * 15, rate_bpm=random.uniform(36, 50), run_bpm=random.uniform(75, 95)
        ),
    ]
    sinus = simulator.Sinus(25, rate_bpm=rate_bpm)
    script = [part for i in random.permutation(len(rhythms))[:3] for part in (sinus, rhythms[i])]
    options = {"leads": int(random.choice([1, 2, 2, 12])), "noise_mv": random.uniform(0.005, 0.03)}
    ecg = simulator.simulate(script, seed=100 + seed, **options)
    signal = ecg.samples_mv, ecg.rate_hz, ecg.beat_times_s, ecg.beat_labels
    return Record("simulator", str(seed), "recomposed", *signal, (), ecg.p_times_s)


def recomposed(
    data: Data, copies: int, duration_s: float = RECOMPOSED_S, fold: int | None = None
) -> Iterator[Record]:
    """Yield a few recomposed records of each host, none of which fibrillates."""
    for number, host in enumerate(hosts(data, fold)):
        variants = Variants(data, [10, number], max(duration_s, EXCERPT_S))
        for copy in range(copies):
            record = host.recomposed(duration_s, donors(data), [11, number, copy])
            yield replace(variants.noisy(record, loudness=0.06), variant="recomposed")


def on_real_timing(
    data: Data, copies: int, duration_s: float, seed: int, fold: int | None = None
) -> Iterator[Record]:
    """Yield each host's waves at the times of real days: healthy ones, and atrial ectopy."""
    for number, host in enumerate(hosts(data, fold)):
        variants = Variants(data, [seed, number], max(duration_s, EXCERPT_S))
        for copy in range(data.copies(copies)):
            random = np.random.default_rng([seed + 1, number, copy])
            timeline = real_timing.timeline(data, duration_s, -host.p_s[1], random)
            record = host.play(timeline, duration_s, donors(data), random)
            record = variants.noisy(record, loudness=0.3 if (number + copy) % 3 == 2 else 0.06)
            yield replace(record, variant="real timing")


def classed(data: Data) -> Iterator[Record]:
    """Yield the records whose beats are classed. Those of doubtful atrial origin are ``n``."""
    for record in records.holters(data):
        path = data.root / record.source / record.patient
        chaotic = Spans(records.rhythm_spans(path, records.FIBRILLATING.__contains__))
        doubtful = chaotic.contain(record.beats_s) | (record.patient in ATRIA_UNLABELLED)
        if record.source != "mitdb":
            doubtful |= _looks_premature(record)
        doubtful &= np.isin(record.labels, ["N", "S"])
        yield replace(record, labels=np.where(doubtful, "n", record.labels))


def _looks_premature(record: Record) -> np.ndarray:
    """Tell normal beats that are early and have a pause, which some labellers passed over."""
    rr_s, normal = np.diff(record.beats_s, prepend=np.nan), record.labels == "N"
    steady = np.abs(np.roll(rr_s, 1) / np.roll(rr_s, 2) - 1) < 0.08
    return normal & steady & (rr_s < 0.83 * np.roll(rr_s, 1)) & (np.roll(rr_s, -1) > 1.2 * rr_s)


def supraventricular_corpus(data: Data, p_waves: Corpus) -> Corpus:
    """Return the records whose beats are classed, outside fibrillation, and the recomposed ones."""
    gathered = [record for record in p_waves.records if record.variant == "recomposed"]
    gathered += on_real_timing(data, 2, RECOMPOSED_S, seed=12)
    for number, record in enumerate(classed(data)):
        variants = Variants(data, [8, number])
        if "/" not in record.labels:
            copies = data.copies(5 if np.sum(record.labels == "S") > 20 else 1)
            gathered += [record, variants.noisy(record, loudness=0.4)]
            gathered += [variants.altered(record) for _ in range(copies)]
    return Corpus(gathered)


@cache
def donors(data: Data) -> list[np.ndarray]:
    """Return the lone ventricular beats of each patient who has some."""
    return [waves for waves in map(lone_ventricular_waves, records.holters(data)) if len(waves) > 9]


def hosts(data: Data, fold: int | None = None) -> Iterator[Host]:
    """Yield the records in sinus rhythm whose waves people marked."""
    strips = [path for path, labels in data.labelled("ludb") if labels <= {"av_block_1"}]
    for path in (*data.records("qtdb"), *strips):
        if fold not in (None, fold_of(path.parent.name, path.name)):
            continue
        annotator = "ii" if path in strips else "q1c"
        host = path.with_suffix(f".{annotator}").exists() and Host.read(path, annotator)
        if host and host.regular().sum() >= 4:
            yield host


def _marked(data: Data) -> Iterator[Record]:
    """Yield the records whose P-waves people marked. They mostly omit those that ectopy hides."""
    for path, labels in data.labelled("ludb"):
        if "av_block_3" not in labels:
            yield _with_marks(records.read(path, "ii"), path, "ii")
    for path in data.records("mitdb"):
        if path.with_suffix(".pwave").exists():
            yield _with_marks(records.read(path, "atr"), path, "pwave")


def _with_marks(record: Record, path: Path, annotator: str) -> Record:
    marks = wfdb.rdann(str(path), annotator)
    p_s = marks.sample[np.array(marks.symbol) == "p"] / record.rate_hz
    hidden_s = [(t - 0.06, t + 0.45) for t in record.beats_s[np.isin(record.labels, ["V", "F"])]]
    early_s = record.beats_s[record.labels == "S"]
    hidden_s += [(t - 0.4, t) for t in early_s[records.nearest(early_s - 0.2, p_s)[1] > 0.2]]
    edges_s = (
        (-np.inf, marks.sample[0] / record.rate_hz),
        (marks.sample[-1] / record.rate_hz, np.inf),
    )
    return replace(record, p_s=p_s, unscored_s=(*record.unscored_s, *hidden_s, *edges_s))


def _fibrillating(data: Data) -> Iterator[Record]:
    for folder in ("chapman", "ptbxl", "cinc2017"):
        for path, labels in data.labelled(folder):
            if labels & NO_P_WAVES:
                yield records.unmarked(path)
    for path in (path for path in data.records("mitdb") if path.name in ("201", "203")):
        record = records.read(path, "atr")
        others_s = records.rhythm_spans(path, lambda rhythm: rhythm not in records.FIBRILLATING)
        yield replace(record, unscored_s=others_s)
