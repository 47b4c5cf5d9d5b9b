"""Measures the waves that go on between the beats, by their autocorrelation.

Fibrillation and flutter waves repeat at their own rate in the residual (Thakor and Zhu 1991,
IV-D). Flutter waves that keep step with the QRS are learned into the ventricular estimate and
cancelled with it, so the same is measured with the estimate left in and only the QRS blanked.
"""

import numpy as np

from isoline.kernels import add_up, choose, inline, kernel, load, store
from isoline_plugins.detectors.atrial_fibrillation.grid import TINY, WINDOW_CELLS, Columns, Samples
from isoline_plugins.detectors.atrial_fibrillation.slopes import (
    CELL,
    CLEAN,
    LEAD_IN_CELLS,
    RATE_HZ,
    RESIDUAL,
    USABLE,
    WHOLE,
    Slopes,
)

CYCLES = np.arange(5, 16)  # of the atria, in samples: from 600 to 200 a minute
LAGS = int(CYCLES[-1]) + 2
REACH = LAGS - 1
MAGNITUDE = LAGS  # the sum of absolute values is kept after the lags
LEAST_USABLE = 0.15  # of a window, for a lead to count
LEAST_OVERLAP = 0.3  # of the usable samples; fewer products at a lag shrink its value

MEASURES = "swing", "peak", "cycle_s", "size", "evenness", "lag_20_ms", "lag_40_ms", "lag_120_ms"
NAMES = [f"{signal}_{measure}" for signal in ("residual", "clean") for measure in MEASURES]
BEST_NAMES = [f"{name}_best" for name in NAMES]


def describe(slopes: Slopes, windows: range) -> Columns:
    """Describe each window on average over the leads, and in the lead where it repeats best."""
    sums = _window_sums(slopes.rows, len(windows))
    usable = sums[:, USABLE, 0] / (WINDOW_CELLS * CELL)
    counts = usable > LEAST_USABLE
    by_lead = _measure(sums) * counts[:, None, None]
    means = np.cumsum(by_lead, axis=0)[-1] / np.maximum(counts.sum(axis=0), 1)
    best = by_lead[0]
    for lead in by_lead[1:]:
        best = np.where(lead[:, :1] > best[:, :1], lead, best)
    size = MEASURES.index("size")
    return {
        "leads": counts.sum(axis=0, dtype=np.float32),
        "usable_share": usable.max(axis=0),
        "uncancelled": means[RESIDUAL, size] - means[CLEAN, size],
        **dict(zip(NAMES, means.reshape(len(NAMES), -1), strict=True)),
        **dict(zip(BEST_NAMES, best.reshape(len(NAMES), -1), strict=True)),
    }


def _window_sums(rows: Samples, windows: int) -> Samples:
    """Return the sums of lagged products, as (leads, rows, lags, windows)."""
    cells = np.zeros((*rows.shape[:2], LAGS + 1, windows + WINDOW_CELLS - 1), np.float32)
    _multiply(rows, cells)
    sums = cells[..., :windows].copy()
    for cell in range(1, WINDOW_CELLS):
        sums += cells[..., cell : cell + windows]
    return sums


def _measure(sums: Samples) -> Samples:
    """Return the `MEASURES`, as (leads, signals, measures, windows)."""
    overlap = sums[:, USABLE, None, :LAGS]
    overlap = np.maximum(overlap, LEAST_OVERLAP * overlap[:, :, :1] + 1)
    covariance = sums[:, :USABLE, :LAGS] / overlap
    power = covariance[:, :, 0] + TINY
    correlation = covariance / power[:, :, None]
    size = np.log(power / (sums[:, WHOLE, :1] / (WINDOW_CELLS * CELL) + TINY))
    evenness = sums[:, :USABLE, MAGNITUDE] / overlap[:, :, 0] / np.sqrt(power)
    by_lag = np.ascontiguousarray(correlation.transpose(2, 0, 1, 3))
    measures = np.array([*_find_cycles(by_lag), size, evenness, by_lag[1], by_lag[2], by_lag[6]])
    return measures.transpose(1, 2, 0, 3)


def _find_cycles(by_lag: Samples) -> tuple[Samples, Samples, Samples]:
    """Find the lag at which the signal repeats and is inverted halfway: swing, peak and cycle."""
    swings = by_lag[CYCLES] - (by_lag[CYCLES // 2] + by_lag[(CYCLES + 1) // 2]) / 2
    lag, size = CYCLES[swings.argmax(axis=0)], by_lag[0].size
    at = lag * size + np.arange(size).reshape(lag.shape)
    before, peak, after = (by_lag.take(at + step) for step in (-size, 0, size))
    rise = after - before
    offset = rise / 2 / np.maximum(2 * peak - before - after, np.abs(rise) + TINY)
    return swings.max(axis=0), peak, (lag + offset).astype(np.float32) / RATE_HZ


@kernel
def _multiply(rows: Samples, out: Samples) -> None:
    """Add up the products of each cell's samples with those before. `WHOLE` needs no lags."""
    sums = np.empty(REACH, np.float32)
    for lead in range(len(rows)):
        for row in range(WHOLE + 1):
            signal = rows[lead, row]
            for cell in range(out.shape[3]):
                start = (LEAD_IN_CELLS + cell) * CELL
                now = load(signal, start, CELL)
                out[lead, row, 0, cell] = add_up(now * now)
                if row < USABLE:
                    out[lead, row, MAGNITUDE, cell] = add_up(choose(now, 0, now, -1 * now))
                if row < WHOLE:
                    store(sums, 0, _lagged(signal, start))
                    for lag in range(1, LAGS):
                        out[lead, row, lag, cell] = sums[REACH - lag]


@inline
def _lagged(signal: Samples, start: int) -> Samples:
    """Return a cell's sums from the longest lag down to 1. Two of them hide each other's wait."""
    even = odd = 0 * load(signal, start, REACH)
    for i in range(start, start + CELL, 2):
        even += signal[np.uint64(i)] * load(signal, i - REACH, REACH)
        odd += signal[np.uint64(i + 1)] * load(signal, i + 1 - REACH, REACH)
    return even + odd
