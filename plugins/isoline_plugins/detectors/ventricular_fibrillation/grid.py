"""The fixed grid of windows, so that chunks cannot change a verdict."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]
Positions = NDArray[np.int64]
Flags = NDArray[np.bool_]
Columns = dict[str, NDArray[np.floating]]  # named measures, with a value for each window

# Window n is made of the cells from n on.
CELL_S = 0.4
WINDOW_CELLS = 8  # short enough for a verdict before 4 s without a beat become asystole
WINDOW_S = WINDOW_CELLS * CELL_S

# Fibrillation has nothing to show above 30 Hz, and recorders differ most there.
THINNING = 4
RATE_HZ = 62.5
CELL = round(CELL_S * RATE_HZ)
WINDOW = WINDOW_CELLS * CELL


def count_windows(duration_s: float) -> int:
    """Return how many windows are complete by this time."""
    return max(int(round(duration_s / CELL_S, 6)) - WINDOW_CELLS + 1, 0)
