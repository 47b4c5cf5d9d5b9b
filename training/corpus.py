"""Gathers the recordings and their variants, and deals the patients into folds."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from isoline import simulator
from training import records
from training.records import Record
from training.trees import FOLDS
from training.variants import Variants

Result = TypeVar("Result")

COPIES = {"mitdb": 6, "qtdb": 2}  # MIT-BIH is longer, and holds most of the hard beats
SIMULATED = 48


class Corpus:
    """All that the models learn from."""

    def __init__(self, data: Path) -> None:
        self.records: list[Record] = []
        for number, record in enumerate(records.holters(data)):
            self.records += _holter_variants(record, Variants(data, [0, number]))
        for number, record in enumerate(records.strips(data)):
            variants = Variants(data, [1, number])
            self.records += [record, *(variants.altered(record) for _ in range(3))]
        for number in range(SIMULATED):
            self.records.append(Variants(data, [2, number]).altered(_simulated(number)))
        patients = dict.fromkeys((r.source, r.patient) for r in self.records)
        self._folds = {patient: number % FOLDS for number, patient in enumerate(patients)}

    def fold(self, record: Record) -> int:
        """Return the fold of the record's patient."""
        return self._folds[record.source, record.patient]

    def map(self, function: Callable[[Record], Result]) -> list[Result]:
        """Call a function on every record."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(function, self.records))


def _holter_variants(record: Record, variants: Variants) -> Iterator[Record]:
    yield record
    yield replace(record, variant="first lead", samples_mv=record.samples_mv[:, :1])
    for _ in range(COPIES[record.source]):
        yield variants.altered(record)
        yield variants.noisy(record)
    if not np.isin(record.labels, ["V", "/"]).mean() > 0.02:  # those cannot be erased cleanly
        yield variants.with_standstills(record)
    if record.source == "mitdb":
        yield variants.noise_alone(record)


def _simulated(seed: int) -> Record:
    """Supply what the recordings lack: rates up to 300 a minute, and P-waves with no QRS at all."""
    random = np.random.default_rng([3, seed])
    rhythms = [
        simulator.Sinus(15, rate_bpm=random.uniform(20, 45)),
        simulator.Sinus(15, rate_bpm=random.uniform(150, 240)),
        simulator.Sinus(15, rate_bpm=random.uniform(50, 100)),
        simulator.VentricularTachycardia(12, rate_bpm=random.uniform(120, 240), focus=seed % 3 + 1),
        simulator.Standstill(20, p_waves=True),
    ]
    script = [rhythms[i] for i in random.permutation(len(rhythms))]
    ecg = simulator.simulate(script, leads=12, seed=seed, noise_mv=random.uniform(0.005, 0.03))
    labels = np.array(list(ecg.beat_labels))
    return Record(
        "simulator",
        str(seed),
        "original",
        ecg.samples_mv,
        ecg.rate_hz,
        ecg.beat_times_s,
        labels,
        (),
    )
