"""Gathers the recordings and their variants, and deals the patients into folds."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from isoline import simulator
from training.augment.grafts import Grafter, lone_ventricular_waves
from training.augment.variants import Variants
from training.data import records, tachycardias
from training.data.records import Record
from training.models.trees import FOLDS

Result = TypeVar("Result")

COPIES = {"mitdb": 12, "qtdb": 3}  # MIT-BIH is longer, and holds most of the hard beats
GRAFTS, GRAFT_S = 12, 180
SIMULATED = 48
TACHYCARDIA_COPIES = 10


class Corpus:
    """Records to learn from. A patient who is also in the corpus `like` keeps that fold."""

    def __init__(self, gathered: list[Record], like: "Corpus | None" = None) -> None:
        self.records = gathered
        self._folds: dict[tuple[str, str], int] = dict(like._folds) if like else {}
        for record in gathered:
            self._folds.setdefault((record.source, record.patient), len(self._folds) % FOLDS)

    def fold(self, record: Record) -> int:
        """Return the fold of the record's patient."""
        return self._folds[record.source, record.patient]

    def map(self, function: Callable[[Record], Result]) -> list[Result]:
        """Call a function on every record."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(function, self.records))


def beat_corpus(data: Path) -> Corpus:
    """Return the records whose beats are known, with their variants."""
    gathered: list[Record] = []
    holters = list(records.holters(data))
    for number, record in enumerate(holters):
        variants = Variants(data, [0, number])
        gathered += _holter_variants(record, variants)
        # Donors come from the host's own fold, so that no patient is on both sides of a split.
        gathered += _grafted(record, holters[number % FOLDS :: FOLDS], variants, number)
    for number, record in enumerate(records.strips(data)):
        variants = Variants(data, [1, number])
        gathered += [record, *(variants.altered(record) for _ in range(3))]
    for number in range(SIMULATED):
        gathered.append(Variants(data, [2, number]).altered(_simulated(number)))
    for number, record in enumerate(tachycardias.excerpts(data)):
        variants = Variants(data, [5, number])
        gathered += [record, *(variants.altered(record) for _ in range(TACHYCARDIA_COPIES))]
    return Corpus(gathered)


def _holter_variants(record: Record, variants: Variants) -> Iterator[Record]:
    yield record
    yield replace(record, variant="first lead", samples_mv=record.samples_mv[:, :1])
    for copy in range(COPIES[record.source]):
        yield variants.noisy(record) if copy % 3 == 2 else variants.altered(record)
    yield variants.with_a_bad_lead(record)
    for _ in range(COPIES[record.source] // 3):
        yield variants.in_motion(record)
    yield variants.with_a_loose_electrode(record)
    if not np.isin(record.labels, ["V", "/"]).mean() > 0.02:  # those cannot be erased cleanly
        yield variants.with_standstills(record)
    if record.source == "mitdb":
        yield variants.noise_alone(record)


def _grafted(host: Record, donors: list[Record], variants: Variants, seed: int) -> Iterator[Record]:
    waves = [waves for waves in map(lone_ventricular_waves, donors) if len(waves) >= 3]
    for copy in range(GRAFTS if np.mean(host.labels == "N") > 0.85 else 0):
        grafted = Grafter(variants.excerpt(host, GRAFT_S), waves, [4, seed, copy]).graft()
        alter = {3: variants.noisy, 7: variants.noisy, 11: variants.in_motion}
        altered = alter.get(copy, variants.altered)(grafted)
        yield replace(altered, variant=f"grafted, {altered.variant}")


def _simulated(seed: int) -> Record:
    """Supply what the recordings lack: rates up to 300 a minute, and P-waves with no QRS at all."""
    random = np.random.default_rng([3, seed])
    rhythms = [
        simulator.Sinus(15, rate_bpm=random.uniform(20, 45)),
        simulator.Sinus(15, rate_bpm=random.uniform(150, 260)),
        simulator.Sinus(15, rate_bpm=random.uniform(50, 100)),
        simulator.VentricularTachycardia(12, rate_bpm=random.uniform(120, 260), focus=seed % 3 + 1),
        simulator.Standstill(20, p_waves=True),
    ]
    script = [simulator.Sinus(10), *(rhythms[i] for i in random.permutation(len(rhythms)))]
    if seed % 2 == 0:
        script.insert(0, simulator.Standstill(30, p_waves=True))
    ecg = simulator.simulate(script, leads=12, seed=seed, noise_mv=random.uniform(0.005, 0.03))
    labels = np.array(list(ecg.beat_labels))
    return Record(
        "simulator",
        str(seed),
        "original",
        ecg.samples_mv * random.uniform(1, 1.6),
        ecg.rate_hz,
        ecg.beat_times_s,
        labels,
        (),
    )
