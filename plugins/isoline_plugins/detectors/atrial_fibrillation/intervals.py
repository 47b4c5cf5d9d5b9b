"""Measures how irregular the conducted beats are, on logarithms so that rate does not matter."""

import numpy as np

import isoline
from isoline.kernels import kernel
from isoline_plugins.detectors.atrial_fibrillation.grid import (
    Columns,
    Floats,
    Positions,
    beats_in,
    window_means,
)

LAGS = 3  # bigeminy repeats after two intervals, and trigeminy after three
LONGEST_S = 6.0
ALIKE = 0.04
NEIGHBOURS, RECALL_S = 10, 20.0  # the earlier intervals that each is compared with
UNKNOWN = -1.0
PATTERNS = "rr_alike", "rr_alike_twice", "rr_turns"


def describe(beats: isoline.Beats, windows: range) -> Columns:
    """Describe the intervals of each window that begin and end with a conducted beat."""
    first, last = beats_in(windows, beats.time_s)
    conducted = (beats.label != "V") & (beats.label != "/")
    known = conducted[1:] & conducted[:-1] & (beats.rr_s[1:] < LONGEST_S)
    log_rr = np.full(len(beats), np.nan)
    log_rr[1:][known] = np.log(beats.rr_s[1:][known])
    patterns = window_means(*_patterns(log_rr, beats.time_s - beats.rr_s), first, last)
    return _spread(log_rr, first + 1, last) | dict(zip(PATTERNS, patterns, strict=True))


def _patterns(log_rr: Floats, starts_s: Floats) -> tuple[Floats, Floats]:
    """Count for each interval the `PATTERNS`, and the chances for them.

    Ectopy and block keep returning to the same few intervals, and to the same pairs of them.
    """
    changes = log_rr - _earlier(log_rr)
    recent = _earlier(starts_s) > starts_s - RECALL_S
    flags = np.zeros((3, *changes.shape), bool)
    flags[0], flags[1] = recent & np.isfinite(changes), recent & (np.abs(changes) < ALIKE)
    flags[2, :, 1:] = flags[1, :, 1:] & flags[1, :, :-1]
    pairs, alike, alike_twice = flags.sum(axis=1, dtype=np.uint8)
    turns = changes[0] * (changes[1] - changes[0])
    found = np.array([alike, alike_twice, turns < 0], float)
    return found, np.array([pairs, pairs, np.isfinite(turns)], float)


def _earlier(values: Floats) -> Floats:
    """Return the values of the beats before each, as (`NEIGHBOURS`, beats), the nearest first."""
    earlier = np.full((NEIGHBOURS, len(values)), np.nan)
    for back, row in enumerate(earlier, 1):
        row[back:] = values[:-back]
    return earlier


def _spread(log_rr: Floats, first: Positions, last: Positions) -> Columns:
    table = np.full((6, LAGS + 1, len(first)), UNKNOWN)
    _find_quartiles(log_rr, first, last, np.empty(len(log_rr)), table)
    least, low, median, high, most, count = table
    return {
        "intervals": count[0],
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
        "rr_change_in_pattern": median[1:].min(axis=0),
        "rr_change_to_spread": median[1] / (high[0] - low[0] + 0.01),
    }


@kernel
def _find_quartiles(
    log_rr: Floats, first: Positions, last: Positions, ordered: Floats, out: Floats
) -> None:
    """Write extremes, quartiles and count of the intervals, and of their changes at each lag."""
    for window in range(len(first)):
        for lag in range(LAGS + 1):
            count = 0
            for i in range(first[window] + lag, last[window]):
                value = abs(log_rr[i] - log_rr[i - lag]) if lag else log_rr[i]
                if value == value:
                    place = count
                    while place and ordered[place - 1] > value:
                        ordered[place] = ordered[place - 1]
                        place -= 1
                    ordered[place] = value
                    count += 1
            out[5, lag, window] = count
            for quartile in range(5 if count else 0):
                out[quartile, lag, window] = ordered[(quartile * (count - 1) + 2) // 4]
