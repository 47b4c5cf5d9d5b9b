"""Measures whether the same wave comes before each QRS in the residual, as a P-wave does."""

import numpy as np

import isoline
from isoline.kernels import kernel
from isoline_plugins.detectors.atrial_fibrillation.grid import (
    TINY,
    Columns,
    Floats,
    Samples,
    beats_in,
    window_means,
)
from isoline_plugins.detectors.atrial_fibrillation.slopes import RATE_HZ, RESIDUAL, Slopes

SPAN = 12  # samples, which end `GAP_S` before the onset of the QRS
GAP_S = 0.05
NEIGHBOURS, RECALL_S = 5, 5.2  # the earlier beats that each is compared with


def describe(slopes: Slopes, beats: isoline.Beats, windows: range) -> Columns:
    """Compare the stretches before the beats that are not ventricular, lead by lead.

    `match` is the mean likeness of two stretches. `twin` is that of each to the most alike, which
    stays high when sinus and ectopic P-waves take turns.
    """
    chosen = beats.label != "V"
    time_s = beats.time_s[chosen]
    waves = _cut(slopes, beats.onset_s[chosen])
    values, counts = np.zeros((2, 2, *waves.shape[:2]))
    _compare(waves, time_s, values, counts)
    means = window_means(values, counts, *beats_in(windows, time_s))
    match, twin = means.cumsum(axis=1)[:, -1] / np.maximum(np.count_nonzero(means, axis=1), 1)
    best_match, best_twin = means.max(axis=1)
    return {"p_match": match, "p_twin": twin, "p_match_best": best_match, "p_twin_best": best_twin}


def _cut(slopes: Slopes, onsets_s: Floats) -> Samples:
    """Return the stretch before each onset, to a fraction of a sample: (leads, beats, `SPAN`)."""
    end, fraction = np.divmod((onsets_s - GAP_S) * RATE_HZ, 1)
    rows = end.astype(int)[:, None] - slopes.first + np.arange(1 - SPAN, 1)
    residual = np.ascontiguousarray(slopes.rows[:, RESIDUAL])
    before, after = (residual.take(rows + step, axis=1, mode="clip") for step in (0, 1))
    waves: Samples = before + (after - before) * fraction.astype(np.float32)[:, None]
    return waves


@kernel
def _compare(waves: Samples, time_s: Floats, values: Floats, counts: Floats) -> None:
    """Write the sum and the greatest of each stretch's likeness to its readable neighbours."""
    for lead in range(len(waves)):
        for beat in range(len(time_s)):
            for other in range(beat - NEIGHBOURS if beat > NEIGHBOURS else 0, beat):
                shared, both = np.float32(0), np.float32(TINY)
                for k in range(SPAN):
                    one, another = waves[lead, beat, k], waves[lead, other, k]
                    shared += one * another
                    both += one * one + another * another
                if shared and time_s[beat] - time_s[other] < RECALL_S:
                    likeness = 2 * shared / both
                    values[0, lead, beat] += likeness
                    counts[0, lead, beat] += 1
                    if not counts[1, lead, beat] or likeness > values[1, lead, beat]:
                        values[1, lead, beat], counts[1, lead, beat] = likeness, 1
