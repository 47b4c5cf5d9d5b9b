"""Measures whether the same wave comes before each QRS, as a P-wave does."""

import numpy as np

import isoline
from isoline.kernels import kernel
from isoline_plugins.detectors.fibrillation.grid import (
    TINY,
    Columns,
    Floats,
    Positions,
    Samples,
    beats_in,
)
from isoline_plugins.detectors.fibrillation.slopes import RATE_HZ, Slopes

SPAN = 12  # samples before the onset of the QRS
NEAR = 8  # the last of them, which hold the P-wave and little of the T-wave before
GAP_S = 0.05
MOST = 16  # beats taken from a window


def describe(slopes: Slopes, beats: isoline.Beats, windows: range) -> Columns:
    """Compare the stretches before the beats of each window that are not ventricular."""
    chosen = beats.label != "V"
    first, last = beats_in(windows, beats.time_s[chosen])
    last = np.minimum(last, first + MOST)
    onsets_s = beats.onset_s[chosen]
    residual, clean = (_cut(s, slopes.first, onsets_s) for s in (slopes.residual, slopes.clean))
    columns = {}
    for name, waves in (("p", residual), ("near_p", residual[..., -NEAR:]), ("clean_p", clean)):
        measures = np.zeros((4, len(waves), len(windows)), np.float32)
        _compare(np.ascontiguousarray(waves), first, last, measures)
        pairs, match, twin, shared = measures
        leads = np.maximum(np.count_nonzero(pairs, axis=0), 1)
        columns |= {
            f"{name}_match": sum(match) / leads,
            f"{name}_match_best": match.max(axis=0),
            f"{name}_twin": sum(twin) / leads,
            f"{name}_twin_best": twin.max(axis=0),
            f"{name}_shared": sum(shared) / leads,
            f"{name}_shared_best": shared.max(axis=0),
        }
    return columns


def _cut(signal: Samples, first: int, onsets_s: Floats) -> Samples:
    """Return the stretch before each onset, to a fraction of a sample: (leads, beats, `SPAN`)."""
    end, fraction = np.divmod((onsets_s - GAP_S) * RATE_HZ, 1)
    rows = end.astype(int)[:, None] - first + np.arange(1 - SPAN, 2)
    waves = signal.take(rows, axis=1, mode="clip")
    return waves[..., :-1] + np.diff(waves) * fraction.astype(np.float32)[:, None]


@kernel
def _compare(waves: Samples, first: Positions, last: Positions, out: Samples) -> None:
    """Write the pairs, their mean likeness, that of each wave to its twin, and the shared energy."""
    for lead in range(len(waves)):
        for window in range(len(first)):
            pairs = match = twins = count = shared = 0.0
            energy = TINY
            for i in range(first[window], last[window]):
                twin = -1.0
                for j in range(first[window], last[window]):
                    product = both = np.float32(0)
                    for k in range(waves.shape[2]):
                        one, other = waves[lead, i, k], waves[lead, j, k]
                        product += one * other
                        both += one * one + other * other
                    if i != j and product != 0:
                        likeness = 2 * product / both
                        pairs, match = pairs + 1, match + likeness
                        shared, energy = shared + 2 * product, energy + both
                        twin = likeness if likeness > twin else twin
                if twin > -1:
                    twins, count = twins + twin, count + 1
            out[0, lead, window], out[1, lead, window] = pairs, match / (pairs + TINY)
            out[2, lead, window], out[3, lead, window] = twins / (count + TINY), shared / energy
