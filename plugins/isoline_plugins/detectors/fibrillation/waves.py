"""Measures the waves that go on between the beats, by their autocorrelation.

Fibrillation and flutter waves repeat at their own rate in the residual (Thakor and Zhu 1991,
IV-D). Flutter waves that keep step with the QRS are learned into the ventricular estimate and
cancelled with it, so the same is measured on the signal from which only the QRS is blanked.
"""

import numpy as np

from isoline.kernels import kernel
from isoline_plugins.detectors.fibrillation.grid import (
    TINY,
    WINDOW_CELLS,
    Columns,
    Samples,
    window_sums,
)
from isoline_plugins.detectors.fibrillation.slopes import CELL, RATE_HZ, Slopes

LAGS = 32
SHORTEST, LONGEST = 5, 15  # atrial cycles, in samples: from 600 to 200 a minute
LEAST_USABLE = 0.15  # of a window, for a lead to count
LEAST_OVERLAP = 0.3  # of the usable samples; fewer products at a lag shrink its value


def describe(slopes: Slopes, windows: range) -> Columns:
    """Describe each window on average over the leads, and in the lead where it repeats best."""
    cells = len(windows) + WINDOW_CELLS - 1
    overlap = _products(slopes.usable.astype(np.float32), cells)
    usable = overlap[0] / (WINDOW_CELLS * CELL)
    counts = usable > LEAST_USABLE
    weights = (counts / np.maximum(counts.sum(axis=0), 1)).astype(np.float32)
    overlap = np.maximum(overlap, LEAST_OVERLAP * overlap[0] + 1)
    scale = _sums(slopes.whole**2, cells) / (WINDOW_CELLS * CELL) + TINY
    columns: Columns = {"usable_share": usable.max(axis=0)}
    powers = []
    for name, signal in (("residual", slopes.residual), ("clean", slopes.clean)):
        covariance = _products(signal, cells) / overlap
        power = covariance[0] + TINY
        correlation = covariance / power * counts
        by_lead = _periodicity(correlation) | {
            "size": np.log(power / scale),
            "evenness": _sums(np.abs(signal), cells) / overlap[0] / np.sqrt(power),
            **{f"lag_{20 * lag}_ms": correlation[lag] for lag in (1, 2, 4, 6)},
        }
        best = np.where(counts, by_lead["swing"], -np.inf).argmax(axis=0), np.arange(len(windows))
        table = np.array(list(by_lead.values()))
        means = sum((table * weights).swapaxes(0, 1))
        for measure, mean, of_best in zip(by_lead, means, table[:, *best], strict=True):
            columns |= {f"{name}_{measure}": mean, f"{name}_{measure}_best": of_best}
        powers.append(power)
    columns["uncancelled"] = sum(np.log(powers[0] / powers[1]) * weights)
    return columns


def _periodicity(correlation: Samples) -> Columns:
    """Find the atrial cycle: the lag at which the signal repeats, and is inverted halfway."""
    lags = np.arange(SHORTEST, LONGEST + 1)
    halfway = (correlation[lags // 2] + correlation[(lags + 1) // 2]) / 2
    lag = SHORTEST + (correlation[lags] - halfway).argmax(axis=0)
    around = np.array([lag - 1, lag, lag + 1, lag // 2, (lag + 1) // 2, 3 * lag // 2, 2 * lag])
    before, peak, after, *troughs, second_trough, second_peak = np.take_along_axis(
        correlation, around, axis=0
    )
    offset = np.clip((after - before) / 2 / np.maximum(2 * peak - before - after, 0.01), -0.5, 0.5)
    return {
        "cycle_s": (lag.astype(np.float32) + offset) / RATE_HZ,
        "peak": peak,
        "swing": peak - (troughs[0] + troughs[1]) / 2,
        "second_swing": second_peak - second_trough,
    }


def _sums(signal: Samples, cells: int) -> Samples:
    by_cell = signal[:, CELL : (cells + 1) * CELL].reshape(len(signal), cells, CELL)
    return window_sums(by_cell.sum(axis=2))


def _products(signal: Samples, cells: int) -> Samples:
    """Return the sums of lagged products, as (lags, leads, windows)."""
    sums = np.zeros((len(signal), cells, LAGS), np.float32)
    _multiply(signal, sums)
    return window_sums(sums[..., ::-1].transpose(2, 0, 1))


@kernel
def _multiply(signal: Samples, sums: Samples) -> None:
    """Add up each cell's products with the samples before, the longest lag first."""
    for lead in range(len(signal)):
        for cell in range(sums.shape[1]):
            out = sums[lead, cell]
            for i in range((cell + 1) * CELL, (cell + 2) * CELL):
                now, past = signal[lead, i], signal[lead, i + 1 - LAGS :]
                if now != 0:
                    for k in range(len(out)):
                        out[k] += now * past[k]
