"""Gathers the long records that the second pass learns from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from training.augment.grafts import Grafter, lone_ventricular_waves
from training.augment.variants import Variants
from training.data import atrial_corpus
from training.data.manifest import Data
from training.data.records import Record

COPIES = {"mitdb": 3, "svdb": 2, "qtdb": 0}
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
        if donors and record.source != "svdb" and np.mean(record.labels == "N") > 0.85:
            host = variants.excerpt(record, MADE_S)
            grafted = Grafter(host, donors, [21, number]).graft(fused_share=0.06 * (number % 2))
            yield replace(variants.altered(grafted), variant="grafted")
    yield from atrial_corpus.recomposed(data, 1, MADE_S * 2, fold)
    yield from atrial_corpus.on_real_timing(data, 1, MADE_S, 22, fold)
