"""Averages what the engine has measured of each beat."""

import numpy as np

import isoline
from isoline_plugins.detectors.atrial_fibrillation.grid import Columns, beats_in, window_means

SHAPES = "own_p_wave_match", "own_misfit", "contrast", "qrs_log_odds"
NAMES = "rate_bpm", "conducted_share", *SHAPES


def describe(beats: isoline.Beats, windows: range) -> Columns:
    """Count the beats of each window, and average the measures of those that are conducted."""
    first, last = beats_in(windows, beats.time_s)
    conducted = (beats.label != "V") & (beats.label != "/")
    values, counts = np.zeros((2, len(NAMES), len(beats)))
    values[0], counts[0] = 60 * np.isfinite(beats.rr_s), np.fmax(beats.rr_s, 0)
    values[1], counts[1] = conducted, 1
    for row, name in enumerate(SHAPES, 2):
        values[row], counts[row] = beats.shape[name] * conducted, conducted
    means = window_means(values, counts, first, last)
    return {"beats": (last - first).astype(float), **dict(zip(NAMES, means, strict=True))}
