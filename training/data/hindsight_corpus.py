"""Gathers the long records that the second pass learns from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from training.augment.grafts import Grafter, lone_ventricular_waves
from training.augment.rhythms import Activity
from training.augment.variants import Variants
from training.data import atrial_corpus
from training.data.manifest import Data
from training.data.records import Record

COPIES = {"mitdb": 3, "svdb": 2, "qtdb": 0}
GRAFTS = 3
EXCERPT_S, MADE_S = 900, 420


def of_fold(data: Data, fold: int) -> Iterator[Record]:
    """Yield the records of one fold's patients, with their variants."""
    holters = [
        (n, record) for n, record in enumerate(atrial_corpus.classed(data)) if record.fold == fold
    ]
    donors = [waves for _, r in holters if len(waves := lone_ventricular_waves(r)) >= 3]
    for number, record in holters:
        variants = Variants(data, [20, number], EXCERPT_S)
        yield record
        for copy in range(data.copies(COPIES[record.source])):
            yield variants.noisy(record, 0.6) if copy == 1 else variants.altered(record)
        for copy in range(
            data.copies(GRAFTS) if donors and np.mean(record.labels == "N") > 0.85 else 0
        ):
            grafter = Grafter(variants.excerpt(record, MADE_S), donors, [21, number, copy])
            if copy:
                grafter.narrow_one_focus()
            grafted = grafter.graft(fused_share=0 if copy else 0.04)
            yield replace(variants.altered(grafted), variant="grafted")
    yield from atrial_corpus.recomposed(data, 1, MADE_S, fold)
    yield from atrial_corpus.on_real_timing(data, 1, MADE_S, 22, fold)
    for number, host in enumerate(atrial_corpus.hosts(data, fold)):
        seed = [23, fold, number]
        timeline = Activity(MADE_S, -host.p_s[1], seed, blocks_often=True)
        record = host.play(
            timeline, MADE_S, atrial_corpus.donors(data), np.random.default_rng(seed)
        )
        yield replace(Variants(data, seed, MADE_S).noisy(record, 0.06), variant="recomposed")
