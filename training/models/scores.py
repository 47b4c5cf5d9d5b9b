"""Counts hits, and prints them by source and variant."""

from collections import Counter, defaultdict

import numpy as np

from training.data.corpus import Corpus
from training.data.records import Record, nearest


def count_marks(
    record: Record, true_s: np.ndarray, found_s: np.ndarray, window_s: float
) -> Counter[str]:
    """Count the reference marks, those found, and the hits, in the scored part of a record."""
    closest, distance_s = nearest(true_s, found_s)
    hits, scored = distance_s <= window_s, record.scored(true_s)
    matched = np.isin(np.arange(len(found_s)), closest[hits])
    hit = len(set(closest[hits & scored]))
    return Counter(
        hit=hit, reference=scored.sum(), found=hit + (record.scored(found_s) & ~matched).sum()
    )


def print_table(title: str, corpus: Corpus, counts: list[Counter[str]]) -> None:
    """Print sensitivity and positive predictivity for each source and variant."""
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for record, count in zip(corpus.records, counts, strict=True):
        totals[f"{record.source}, {record.variant}"].update(count)
    print(f"{title + ', cross-validated by patient':56}{'true':>8}{'Se':>8}{'+P':>8}{'false':>8}")
    for name, total in totals.items():
        if total["reference"] or total["found"]:
            se, pp = (100 * total["hit"] / max(total[whole], 1) for whole in ("reference", "found"))
            false = total["found"] - total["hit"]
            print(f"  {name:54}{total['reference']:8}{se:8.2f}{pp:8.2f}{false:8}")
