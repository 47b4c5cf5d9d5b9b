"""The recurrent filter of one lead, which measures beats from their baseline and skips odd ones."""

import math

import numpy as np
from numpy.typing import NDArray

from isoline.kernels import kernel

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]
Samples = NDArray[np.float32]

MIDDLE, SWEEP = 40, 240  # samples: from 0.16 s before the middle of the QRS to 0.8 s after it
FIRST_ST, STRIDE = MIDDLE + 15, 4  # at which samples a beat is compared with the filter
OUTLIER, LEAST_SCATTER = 6.0, 0.02**2  # of the usual squared error, which has this floor in mV²
_FLOOR = np.float32(1e-10)  # an unused weight would decay into subnormal numbers, which are slow


class Filter:
    """It starts as a running mean, and again after a cell with no beat."""

    def __init__(self, memory_beats: float) -> None:
        self._gain = -math.expm1(-1 / memory_beats)
        self._sweep, self._state = np.zeros(SWEEP, np.float32), np.zeros(3)

    def run(
        self, samples: Samples, spans: Rows, lines: Samples, edges: Rows
    ) -> tuple[Samples, Floats, Floats]:
        """Return for each cell the sweep at its end, the beats it took, and the sweep's error.

        A beat has a row in `spans` (start, length) and in `lines` (level, slope). `edges` holds the
        first beat of each cell, and then their count.
        """
        sweeps, states = np.empty((len(edges) - 1, SWEEP), np.float32), np.empty((len(edges), 3))
        states[0] = self._state
        _learn(samples, spans, lines, edges, self._gain, self._sweep, sweeps, states)
        self._state = states[-1]
        updates, scatter, taken = states[1:].T
        share = np.maximum(1 / np.maximum(updates, 1), self._gain / 2)
        return sweeps, taken, np.sqrt(scatter * share)


# One function without slices, since each further one adds half a second to the first run.
@kernel
def _learn(
    samples: Samples,
    spans: Rows,
    lines: Samples,
    edges: Rows,
    least_gain: float,
    sweep: Samples,
    sweeps: Samples,
    states: Floats,
) -> None:
    updates, scatter = states[0, 0], states[0, 1]
    for cell in range(len(sweeps)):
        taken = 0.0
        for beat in range(edges[cell], edges[cell + 1]):
            start, length = spans[beat, 0], spans[beat, 1]
            level, slope = lines[beat, 0], lines[beat, 1]
            if updates:
                error = 0.0
                for k in range(FIRST_ST, length, STRIDE):
                    apart = samples[start + k] - level - slope * k - sweep[k]
                    error += apart * apart
                error *= STRIDE / max(length - FIRST_ST, STRIDE)
                most = OUTLIER * max(scatter, LEAST_SCATTER) if updates > 1 else error
                # An outlier raises the limit, so a true and sudden change is soon let in.
                scatter += max(1 / updates, least_gain) * (min(error, most) - scatter)
                if error > most:
                    continue
            updates += 1
            taken += 1
            gain = np.float32(max(1 / updates, least_gain))
            for k in range(SWEEP):
                sweep[k] += _FLOOR - gain * sweep[k]
            for k in range(length):  # from the next beat on, the sweep counts as level
                value = samples[np.uint64(start + k)]  # unsigned, so that the loop is vectorised
                sweep[k] += gain * (value - level - slope * np.float32(np.int32(k)))
        for k in range(SWEEP):
            sweeps[cell, k] = sweep[k]
        updates = updates if taken else 0.0
        states[cell + 1, 0], states[cell + 1, 1], states[cell + 1, 2] = updates, scatter, taken
