"""Measures how irregular the beats that come from above the ventricles are."""

import numpy as np

import isoline
from isoline.kernels import kernel
from isoline_plugins.detectors.fibrillation.grid import TINY, Columns, Floats, Positions, beats_in

MOST = 32  # intervals taken from a window
LAGS = 3  # bigeminy repeats after two intervals, and trigeminy after three
ALIKE = 0.04  # as a difference of logarithms
UNKNOWN = -1.0


def describe(beats: isoline.Beats, windows: range) -> Columns:
    """Describe each window by the logarithms of its intervals, so that rate does not scale them."""
    first, last = beats_in(windows, beats.time_s)
    conducted = (beats.label != "V") & (beats.label != "/")
    log_rr = np.full(len(beats) + 1, np.nan)
    log_rr[1:-1] = np.where(conducted[1:] & conducted[:-1], np.log(beats.rr_s[1:]), np.nan)
    rows = first[:, None] + np.arange(1, MOST + 1)
    series = log_rr[np.where(rows < last[:, None], rows, -1)]
    changes = np.full((LAGS + 1, *series.shape), np.nan)
    changes[0] = series
    for lag in range(1, LAGS + 1):
        changes[lag, :, lag:] = np.abs(series[:, lag:] - series[:, :-lag])
    least, low, median, high, most = _quartiles(changes)
    counts = np.zeros((5, len(windows)))
    _count_patterns(series, counts)
    intervals, pairs, alike, alike_twice, turns = counts
    others = np.concatenate([[0], np.cumsum(~conducted)])
    columns = {
        "beats": last - first,
        "rate_bpm": _rate_bpm(beats.rr_s[1:], rows, last),
        "intervals": intervals,
        "unconducted_share": (others[last] - others[first]) / np.maximum(last - first, 1),
        "rr_s": np.exp(median[0]),
        "rr_spread": high[0] - low[0],
        "rr_range": most[0] - least[0],
        "rr_shortest": median[0] - least[0],
        "rr_longest": most[0] - median[0],
        "rr_change_low": low[1],
        "rr_change": median[1],
        "rr_change_high": high[1],
        "rr_change_after_two": median[2],
        "rr_change_after_three": median[3],
        "rr_change_in_pattern": np.fmin.reduce(median[1:]),
        "rr_change_to_spread": median[1] / (high[0] - low[0] + 0.01),
        "rr_alike": alike / np.maximum(pairs, 1),
        "rr_alike_twice": alike_twice / np.maximum(pairs, 1),
        "rr_turns": turns / np.maximum(intervals - 2, 1),
    }
    return {name: np.fmax(column, UNKNOWN) for name, column in columns.items()}


def _rate_bpm(rr_s: Floats, rows: Positions, last: Positions) -> Floats:
    """Return the mean rate of all beats, leaving out the intervals across unreadable signal."""
    known_s = np.nan_to_num(np.append(rr_s, 0))[np.where(rows < last[:, None], rows - 1, -1)]
    rate_bpm: Floats = 60 * np.count_nonzero(known_s, axis=1) / (known_s.sum(axis=1) + TINY)
    return rate_bpm


def _quartiles(values: Floats) -> Floats:
    """Return the extremes and quartiles along the last axis, leaving out NaN."""
    ordered = np.sort(values).reshape(-1, MOST)
    top = np.maximum(np.count_nonzero(ordered == ordered, axis=1) - 1, 0)
    ranks: Positions = (np.arange(5)[:, None] * top + 2) // 4
    return ordered[np.arange(len(ordered)), ranks].reshape(5, *values.shape[:-1])


@kernel
def _count_patterns(series: Floats, counts: Floats) -> None:
    """Count intervals, their pairs, like pairs, those whose forerunners are alike too, and turns."""
    for window in range(len(series)):
        rr = series[window]
        for i in range(MOST):
            if rr[i] != rr[i]:
                continue
            counts[0, window] += 1
            for j in range(i):
                counts[1, window] += rr[j] == rr[j]
                if abs(rr[i] - rr[j]) < ALIKE:
                    counts[2, window] += 1
                    counts[3, window] += j > 0 and abs(rr[i - 1] - rr[j - 1]) < ALIKE
            counts[4, window] += i > 1 and (rr[i] - rr[i - 1]) * (rr[i - 1] - rr[i - 2]) < 0
