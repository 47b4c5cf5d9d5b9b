"""Gathers the recordings whose beats are known, and their variants."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

import numpy as np

from isoline import simulator
from training.augment.grafts import Grafter, lone_ventricular_waves
from training.augment.variants import Variants
from training.data import records, tachycardias
from training.data.manifest import Data
from training.data.records import Record

Result = TypeVar("Result")

COPIES = {"mitdb": 12, "qtdb": 3, "svdb": 3}  # MIT-BIH holds most of the hard beats
GRAFTS, GRAFT_S = {"mitdb": 12, "qtdb": 12, "svdb": 4}, 180
SIMULATED = 48
TACHYCARDIA_COPIES = 10


class Corpus:
    """Records to learn from."""

    def __init__(self, gathered: list[Record]) -> None:
        self.records = gathered

    def map(self, function: Callable[[Record], Result]) -> list[Result]:
        """Call a function on every record."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(function, self.records))


def beat_corpus(data: Data) -> Corpus:
    """Return the records whose beats are known, with their variants."""
    gathered: list[Record] = []
    holters = list(records.holters(data))
    shapes = [(record, lone_ventricular_waves(record)) for record in holters]
    for number, record in enumerate(holters):
        variants = Variants(data, [0, number])
        gathered += _holter_variants(record, variants, data.copies(COPIES[record.source]))
        # Donors come from the host's own fold, so that no patient is on both sides of a split.
        donors = [waves for other, waves in shapes if other.fold == record.fold and len(waves) >= 3]
        gathered += _grafted(record, donors, variants, number, data.copies(GRAFTS[record.source]))
    for number, record in enumerate(records.strips(data)):
        variants = Variants(data, [1, number])
        gathered += [record, *(variants.altered(record) for _ in range(3))]
    for number in range(data.copies(SIMULATED)):
        gathered.append(Variants(data, [2, number]).altered(_simulated(number)))
    for number, record in enumerate(tachycardias.excerpts(data)):
        variants = Variants(data, [5, number])
        gathered += [
            record,
            *(variants.altered(record) for _ in range(data.copies(TACHYCARDIA_COPIES))),
        ]
    return Corpus(gathered)


def _holter_variants(record: Record, variants: Variants, copies: int) -> Iterator[Record]:
    yield record
    yield replace(record, variant="first lead", samples_mv=record.samples_mv[:, :1])
    for copy in range(copies):
        yield variants.noisy(record) if copy % 3 == 2 else variants.altered(record)
    yield variants.with_a_bad_lead(record)
    for _ in range(copies // 3):
        yield variants.in_motion(record)
    yield variants.with_a_loose_electrode(record)
    if not np.isin(record.labels, ["V", "/"]).mean() > 0.02:  # those cannot be erased cleanly
        yield variants.with_standstills(record)
    if record.source == "mitdb":
        yield variants.noise_alone(record)


def _grafted(
    host: Record, waves: list[np.ndarray], variants: Variants, seed: int, copies: int
) -> Iterator[Record]:
    for copy in range(copies if waves and np.mean(host.labels == "N") > 0.85 else 0):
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
