"""Reduces the signals to what the atria can be read from: smooth slopes between QRS complexes.

Slopes carry no baseline, so a QRS can be blanked without leaving a step.
"""

from typing import NamedTuple

import numpy as np

import isoline
from isoline_plugins.detectors.fibrillation.grid import (
    CELL_S,
    MARGIN_S,
    WINDOW_S,
    Flags,
    Samples,
)

RATE_HZ = 50
CELL = round(CELL_S * RATE_HZ)
QRS_LEAD_S, QRS_TAIL_S = 0.01, 0.07  # before the onset, and after the middle
BEAT_TAIL_S = 0.45  # to the end of a T-wave that cannot be cancelled well


class Slopes(NamedTuple):
    """Signals of shape (leads, samples), from one cell before some windows to just after them.

    Attributes
    ----------
    first
        How many samples at `RATE_HZ` came before these.
    residual, clean
        Zero where they are not `usable`.
    whole
        The clean signal with its QRS complexes, as a scale that is free of gain.
    """

    first: int
    residual: Samples
    clean: Samples
    whole: Samples
    usable: Flags


def extract(signals: isoline.Signals, beats: isoline.Beats, windows: range) -> Slopes:
    """Return the slopes around these windows. What the recording lacks is not usable."""
    first = (windows.start - 1) * CELL
    length = round((windows[-1] * CELL_S + WINDOW_S + MARGIN_S) * RATE_HZ) - first
    factor = round(signals.rate_hz / RATE_HZ)
    rows = signals.rows(first / RATE_HZ, (first + length) / RATE_HZ)
    clean = _thinned(signals.clean_mv[rows].T, factor)
    residual = clean - _thinned(signals.estimate_mv[rows].T, factor)
    good = signals.quality[rows].T[:, ::factor][:, 1 : clean.shape[1]] == isoline.Quality.GOOD
    inside = slice(max(-first, 0), max(-first, 0) + good.shape[1])
    usable = np.zeros((len(clean), length), bool)
    usable[:, inside] = good
    steps = np.zeros((2, *usable.shape), np.float32)
    steps[0, :, inside], steps[1, :, inside] = np.diff(residual), np.diff(clean)
    whole = steps[1] * usable
    usable &= _between_beats(beats, first, length)
    residual, clean = _smoothed(steps * usable) * usable
    return Slopes(first, residual, clean, whole, usable)


def _thinned(samples: Samples, factor: int) -> Samples:
    end = samples.shape[1] // factor * factor
    sums = samples[:, 0:end:factor].copy()
    for phase in range(1, factor):
        sums += samples[:, phase:end:factor]
    return sums


def _smoothed(steps: Samples) -> Samples:
    """Leave a band from about 3 to 13 Hz."""
    smooth = np.zeros_like(steps)
    threes = steps[..., :-2] + steps[..., 1:-1] + steps[..., 2:]
    smooth[..., 1:-1] = threes + np.float32(0.3) * steps[..., 1:-1]
    return smooth


def _between_beats(beats: isoline.Beats, first: int, length: int) -> Flags:
    """Blank each QRS, and the whole of a beat that is ventricular or has no estimate yet."""
    if not len(beats):
        return np.ones(length, bool)
    uncancelled = (beats.label == "V") | (beats.shape["family_beats"] == 0)
    ends_s = beats.time_s + np.where(uncancelled, BEAT_TAIL_S, QRS_TAIL_S)
    edges_s = np.array([beats.onset_s - QRS_LEAD_S, np.fmax(ends_s, beats.onset_s + beats.width_s)])
    # The step at a position spans the two samples from there on.
    starts, ends = np.clip(np.floor(edges_s * RATE_HZ - 0.5).astype(int) - first, 0, length)
    depth = np.bincount(starts, minlength=length + 1) - np.bincount(ends, minlength=length + 1)
    between: Flags = np.cumsum(depth[:length]) == 0
    return between
