"""Gathers what the P-wave and supraventricular models learn from."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb

from training.augment.grafts import lone_ventricular_waves
from training.augment.hosts import Host
from training.augment.variants import Variants
from training.data import records
from training.data.corpus import Corpus
from training.data.records import Record

RECOMPOSED = {"qtdb": 8, "ludb": 3}
RECOMPOSED_S = 180
NO_P_WAVES = {"atrial_fibrillation", "atrial_flutter"}


def p_wave_corpus(data: Path) -> Corpus:
    """Return records whose P-waves are known: marked, recomposed, or absent in fibrillation."""
    gathered = []
    for number, record in enumerate((*_marked(data), *_fibrillating(data))):
        variants = Variants(data, [5, number])
        copies = 6 if record.source == "mitdb" else 1
        gathered += [record, *(variants.altered(record) for _ in range(copies))]
        if record.source == "mitdb":
            gathered += [variants.noisy(record, loudness=0.3) for _ in range(2)]
    donors = _donors(data)
    for number, host in enumerate(_hosts(data)):
        variants = Variants(data, [6, number])
        if host.record.source == "qtdb":
            real = host.with_p_waves()
            gathered += [real, variants.altered(real), variants.noisy(real, loudness=0.3)]
        for copy in range(RECOMPOSED[host.record.source]):
            record = host.recomposed(RECOMPOSED_S, donors, [7, number, copy])
            record = variants.noisy(record, loudness=0.3 if copy % 3 == 2 else 0.06)
            gathered.append(replace(record, variant="recomposed"))
    return Corpus(gathered)


def recomposed(data: Path, copies: int) -> Iterator[Record]:
    """Yield a few recomposed records of each host, none of which fibrillates."""
    donors = _donors(data)
    for number, host in enumerate(_hosts(data)):
        variants = Variants(data, [10, number])
        for copy in range(copies):
            record = host.recomposed(RECOMPOSED_S, donors, [11, number, copy])
            yield replace(variants.noisy(record, loudness=0.06), variant="recomposed")


def supraventricular_corpus(data: Path, p_waves: Corpus) -> Corpus:
    """Return the records whose beats are classed, outside fibrillation, and the recomposed ones."""
    gathered = [record for record in p_waves.records if record.variant == "recomposed"]
    for number, record in enumerate(records.holters(data)):
        variants, path = Variants(data, [8, number]), data / record.source / record.patient
        chaotic_s = records.rhythm_spans(path, records.FIBRILLATING.__contains__)
        record = replace(record, unscored_s=record.unscored_s + chaotic_s)
        if "/" not in record.labels:
            copies = 6 if np.sum(record.labels == "S") > 20 else 1
            gathered += [record, variants.noisy(record, loudness=0.4)]
            gathered += [variants.altered(record) for _ in range(copies)]
    return Corpus(gathered, like=p_waves)


def _donors(data: Path) -> list[np.ndarray]:
    return [waves for waves in map(lone_ventricular_waves, records.holters(data)) if len(waves) > 9]


def _hosts(data: Path) -> Iterator[Host]:
    unusual = {name for name, labels in _labels(data / "ludb") if labels - {"av_block_1"}}
    for file in (*sorted(data.glob("qtdb/*.q1c")), *sorted(data.glob("ludb/*.ii"))):
        host = None if file.stem in unusual else Host.read(file.with_suffix(""), file.suffix[1:])
        if host and host.regular().sum() >= 4:
            yield host


def _marked(data: Path) -> Iterator[Record]:
    """Yield the records whose P-waves people marked. They mostly omit those that ectopy hides."""
    blocked = {name for name, labels in _labels(data / "ludb") if "av_block_3" in labels}
    for record in records.strips(data):
        if record.patient not in blocked:
            yield _with_marks(record, data / "ludb" / record.patient, "ii")
    for name in records.DS1.split():
        if (data / "mitdb" / f"{name}.pwave").exists():
            yield _with_marks(
                records.read(data / "mitdb" / name, "atr"), data / "mitdb" / name, "pwave"
            )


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


def _fibrillating(data: Path) -> Iterator[Record]:
    for folder in ("chapman", "cinc2017"):
        for name, labels in _labels(data / folder):
            if labels & NO_P_WAVES:
                signal = wfdb.rdrecord(str(data / folder / name), return_res=32)
                yield Record(
                    folder,
                    name,
                    "original",
                    signal.p_signal,
                    signal.fs,
                    np.empty(0),
                    np.empty(0, "U1"),
                    (),
                )
    for name in ("201", "203"):
        record = records.read(data / "mitdb" / name, "atr")
        others_s = records.rhythm_spans(
            data / "mitdb" / name, lambda rhythm: rhythm not in records.FIBRILLATING
        )
        yield replace(record, unscored_s=others_s)


def _labels(folder: Path) -> list[tuple[str, set[str]]]:
    with (folder / "labels.csv").open() as file:
        return [(row["record"], set(row["labels"].split())) for row in csv.DictReader(file)]
