"""The fixed grid on which the atria are judged, so that chunks cannot change a verdict."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.float32]
Positions = NDArray[np.int64]
Flags = NDArray[np.bool_]
Columns = dict[str, NDArray[np.floating]]  # named measures, with a value for each window

# Window n is made of the cells from n on.
CELL_S = 2.0
WINDOW_CELLS = 5
WINDOW_S = WINDOW_CELLS * CELL_S
MARGIN_S = 0.4  # a beat this long after a window can still reach into it

TINY = 1e-12
RESOLUTION = 2**16


def count_windows(duration_s: float) -> int:
    """Return how many windows a recording has. The last may lack half a cell; the first, more."""
    return max(round((duration_s - WINDOW_S) / CELL_S) + 1, int(duration_s > CELL_S))


def beats_in(windows: range, time_s: Floats) -> tuple[Positions, Positions]:
    """Return the first beat of each window, and the first after it."""
    starts_s = np.arange(windows.start, windows.stop) * CELL_S
    return time_s.searchsorted(starts_s), time_s.searchsorted(starts_s + WINDOW_S)


def window_means(values: Floats, counts: Floats, first: Positions, last: Positions) -> Floats:
    """Divide the sum of the values by that of the counts, over the beats of each window."""
    totals = np.zeros((2, *values.shape[:-1], values.shape[-1] + 1))
    totals[0, ..., 1:], totals[1, ..., 1:] = values, counts
    # Sums of whole numbers are exact, so it does not matter at which beat they start.
    totals = np.rint(totals * RESOLUTION).cumsum(axis=-1)
    sums = totals.take(last, axis=-1) - totals.take(first, axis=-1)
    means: Floats = sums[0] / (sums[1] + TINY)
    return means
