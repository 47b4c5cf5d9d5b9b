"""How a column of times steps: evenly but for rounding, or with the jitter of a radio link."""

from dataclasses import dataclass

import numpy as np

from isoline_plugins.formats.columns.grid import Numbers

_RARE = 0.005
_MOST_LOST = 0.2
_MOST_WINDOW = 2048


@dataclass(frozen=True)
class Pace:
    """The step from row to row, in the column's own unit.

    Attributes
    ----------
    slack
        How much longer a step may be without being a gap.
    is_even
        Whether no step is short, so that a long one is never made up for.
    burst_step
        The step within a burst, if rows come in bursts and the time between them might be gaps.
    """

    step: float
    slack: float
    is_even: bool
    burst_step: float = 0.0


def find_pace(rows: Numbers, times: Numbers) -> Pace:
    """Judge the first times of a file, given with the numbers of their rows."""
    spans, counts = np.diff(times), np.diff(rows)
    usual = float(np.median(spans / counts))
    late = spans - counts * usual
    slack = usual / 2
    if np.mean(np.abs(late) > slack) > _RARE:
        slack = max(slack, 1.01 * rounding(times))
    is_ordinary = np.abs(spans) <= 3 * _usual_peak(spans)
    mean = _mean_step(spans, counts, is_ordinary)
    has_no_short_step = usual > 0 and np.mean(late < -slack) < _RARE / 5
    is_bursty = mean > 1.5 * usual and mean > usual + slack
    if has_no_short_step and not is_bursty and np.mean(late > slack) < _MOST_LOST:
        return Pace(_mean_step(spans, counts, np.abs(late) <= slack), slack, is_even=True)
    jitter = max(_usual_peak(spans - counts * mean), mean / 2)
    return Pace(mean, jitter, False, usual if has_no_short_step and is_bursty else 0.0)


def _mean_step(spans: Numbers, counts: Numbers, chosen: np.ndarray) -> float:
    return float(spans[chosen].sum() / max(counts[chosen].sum(), 1))


def _usual_peak(values: Numbers) -> float:
    """Return the height that the values reach again and again."""
    width = min(max(len(values) // 8, 1), _MOST_WINDOW)
    windows = values[: len(values) // width * width].reshape(-1, width)
    return float(np.median(windows.max(axis=1)))


def rounding(times: Numbers) -> float:
    """Return the power of ten to which the times were rounded, or 0."""
    spans, noise = np.diff(times), 4 * np.spacing(np.abs(times).max())
    for power in range(9, -10, -1):
        place = 10.0**power
        is_multiple = np.abs(spans - np.rint(spans / place) * place) <= noise
        if place > 10 * noise and is_multiple.all():
            return place
    return 0.0
