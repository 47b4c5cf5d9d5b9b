"""Reduces the signals to what the atria can be read from: smooth slopes between QRS complexes.

Slopes carry no baseline, so a QRS can be blanked without leaving a step.
"""

from typing import NamedTuple

import numpy as np

import isoline
from isoline.kernels import kernel
from isoline_plugins.detectors.atrial_fibrillation.grid import CELL_S, MARGIN_S, WINDOW_S, Samples

RATE_HZ, THINNING = 50, 5
CELL = round(CELL_S * RATE_HZ)
LEAD_IN_CELLS = 3
QRS_LEAD_S, QRS_TAIL_S = 0.01, 0.07  # before the onset, and after the middle
BEAT_TAIL_S = 0.45  # to the end of a T-wave that cannot be cancelled well
MIDDLE_TAP = np.float32(1.3)  # between two of 1, which leaves a band from about 3 to 13 Hz

RESIDUAL, CLEAN, USABLE, WHOLE = range(4)


class Slopes(NamedTuple):
    """The signals from `LEAD_IN_CELLS` before some windows to just after them.

    Attributes
    ----------
    first
        How many samples at `RATE_HZ` came before these.
    rows
        Of shape (leads, 4, samples). `RESIDUAL` and `CLEAN` are zero where `USABLE` is. `WHOLE`
        keeps its QRS complexes, and is the scale that makes sizes free of gain.
    """

    first: int
    rows: Samples


def extract(signals: isoline.Signals, beats: isoline.Beats, windows: range) -> Slopes:
    """Return the slopes around these windows. What the recording lacks is not usable."""
    first = (windows.start - LEAD_IN_CELLS) * CELL
    length = round((windows[-1] * CELL_S + WINDOW_S + MARGIN_S) * RATE_HZ) - first
    held = signals.rows(first / RATE_HZ, (first + length) / RATE_HZ)
    quality = signals.quality[held][2 * THINNING - 1 :: THINNING].T
    rows = np.zeros((len(quality), 4, length), np.float32)
    start = max(-first, 0)
    end = start + quality.shape[1]
    rows[:, USABLE, start:end] = quality == isoline.Quality.GOOD.value
    between = _between_beats(beats, first, length)
    for lead, out in enumerate(rows):
        clean, estimate = signals.clean_mv[held, lead], signals.estimate_mv[held, lead]
        _find_slopes(clean, estimate, between, start, end, out)
    return Slopes(first, rows)


def _between_beats(beats: isoline.Beats, first: int, length: int) -> Samples:
    """Blank each QRS, and the whole of a beat that is ventricular or has no estimate yet."""
    if not len(beats):
        return np.ones(length, np.float32)
    uncancelled = (beats.label == "V") | (beats.shape["family_beats"] == 0)
    ends_s = beats.time_s + np.where(uncancelled, BEAT_TAIL_S, QRS_TAIL_S)
    edges_s = np.empty(2 * len(beats))
    edges_s[::2] = beats.onset_s - QRS_LEAD_S
    edges_s[1::2] = np.fmax(ends_s, beats.onset_s + beats.width_s)
    # The slope at a position spans the two samples from there on.
    edges = np.maximum.accumulate(np.floor(edges_s * RATE_HZ - 0.5).astype(int) - first)
    edges = np.concatenate([[0], np.minimum(np.maximum(edges, 0), length), [length]])
    is_gap = np.arange(len(edges) - 1) % 2 == 0
    return np.repeat(is_gap.astype(np.float32), edges[1:] - edges[:-1])


@kernel
def _find_slopes(
    clean: Samples, estimate: Samples, between: Samples, start: int, end: int, out: Samples
) -> None:
    """Thin, differentiate and blank one lead, and then smooth it in place."""
    for i in range(start, end):
        whole = cancelled = np.float32(0)
        for k in range(THINNING):
            at = np.uint64((i - start) * THINNING + k)
            later = at + np.uint64(THINNING)
            whole += clean[later] - clean[at]
            cancelled += estimate[later] - estimate[at]
        out[WHOLE, i] = whole * out[USABLE, i]
        usable = out[USABLE, i] = out[USABLE, i] * between[i]
        out[RESIDUAL, i], out[CLEAN, i] = (whole - cancelled) * usable, whole * usable
    for row in range(USABLE):
        before = np.float32(0)
        for i in range(len(between) - 1):
            now = out[row, i]
            out[row, i] = (before + MIDDLE_TAP * now + out[row, i + 1]) * out[USABLE, i]
            before = now
