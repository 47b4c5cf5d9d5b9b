"""The beat families of a recording, and their members' shapes."""

from typing import Any

import numpy as np

from isoline import Beats
from isoline.arrays import Floats
from isoline.findings import BEAT_LABELS
from isoline_app.review.rates import has_label
from isoline_app.review.signals import Signals, Stretch, middle_mv

BEFORE_S, AFTER_S = 0.3, 0.5
SHOWN_BEATS, SHOWN_HZ = 24, 250


def list_families(beats: Beats) -> list[dict[str, Any]]:
    """Return the families, largest first, each with its labels and some beats from all over it."""
    order = np.argsort(beats.family, kind="stable")
    firsts = np.flatnonzero(np.diff(beats.family[order], prepend=-2))
    if not len(firsts):
        return []
    counts = np.diff(firsts, append=len(beats))
    labels = {
        label: np.add.reduceat(has_label(beats, label)[order], firsts, dtype=int)
        for label in BEAT_LABELS
    }
    widths_s = np.add.reduceat(beats.width_s[order], firsts, dtype=float) / counts
    return [
        {
            "family": int(beats.family[order[firsts[place]]]),
            "beats": int(counts[place]),
            "labels": {label: int(n[place]) for label, n in labels.items() if n[place]},
            "width_s": None if np.isnan(widths_s[place]) else widths_s[place],
            "shown_s": beats.time_s[order[firsts[place] + _evenly(counts[place])]].tolist(),
        }
        for place in np.argsort(-counts, kind="stable")
    ]


def shapes(signals: Signals, times_s: Floats) -> list[Stretch]:
    """Return the raw signal around each beat, each levelled so that they lie on one another."""
    found = []
    for time_s in times_s.tolist():
        raw = signals.read(time_s - BEFORE_S, time_s + AFTER_S, "raw")
        level = Stretch(
            raw.start_s - time_s, raw.rate_hz, raw.samples_mv - middle_mv(raw.samples_mv)
        )
        found.append(level.thinned(2 * SHOWN_HZ))
    return found


def _evenly(count: int) -> Any:
    return np.linspace(0, count - 1, min(count, SHOWN_BEATS)).round().astype(int)
