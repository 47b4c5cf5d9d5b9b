"""Picks the few windows in which some lead never rests. Ordinary rhythm ends here, cheaply."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import isoline
from isoline.kernels import kernel
from isoline_plugins.detectors.ventricular_fibrillation.grid import (
    CELL,
    CELL_S,
    THINNING,
    WINDOW,
    WINDOW_CELLS,
    Flags,
    Positions,
    Samples,
)

LEAST_FULLNESS = 0.71  # mean slope over its RMS: 0.9 for a sine, about 0.5 for sinus rhythm
LEAST_STEP_MV = 0.004  # the mean over 16 ms, of a 0.05 mV wave at 2.5 Hz
MOST_ROUGHNESS = 1.3  # mean change of slope over mean slope: 1.7 for hiss, 0.5 for a 5 Hz sine
MOST_CELLS_OFF = 1


class VfTraces(NamedTuple):
    """A run of windows, from number `first`. Each mask is of shape (windows, leads).

    Attributes
    ----------
    thinned_mv
        The leads at `RATE_HZ`, as (leads, samples).
    attached, restless
        Whether a lead is in contact, however noisy, and whether it also passes the gate.
    """

    first: int
    thinned_mv: Samples
    attached: Flags
    restless: Flags

    def samples_mv(self, rows: Positions, leads: Positions) -> Samples:
        """Return (cases, samples), for pairs of a row in the masks and a lead."""
        samples_mv: Samples = sliding_window_view(self.thinned_mv, WINDOW, 1)[leads, rows * CELL]
        return samples_mv


def sift(signals: isoline.Signals, windows: range) -> VfTraces:
    """Find the leads of each window that may show fibrillation."""
    rows = signals.rows(windows.start * CELL_S, (windows.stop + WINDOW_CELLS - 1) * CELL_S)
    leads, cells = signals.clean_mv.shape[1], len(windows) + WINDOW_CELLS - 1
    thinned = np.empty((leads, cells * CELL), np.float32)
    for lead in range(leads):
        signal = np.ascontiguousarray(signals.clean_mv[rows, lead])
        signal.flags.writeable = False  # one type for numba, whether or not that made a copy
        _thin(signal, thinned[lead])
    off = signals.quality[rows][:: CELL * THINNING // 2].T >= isoline.Quality.OFF
    off = np.ascontiguousarray(off[:, ::2] | off[:, 1::2])
    attached, restless = np.empty((2, leads, len(windows)), np.bool_)
    _screen(thinned, off, np.empty((3, cells), np.float32), attached, restless)
    return VfTraces(windows.start, thinned, attached.T, restless.T)


@kernel
def _thin(signal: Samples, thinned: Samples) -> None:
    for i in range(len(thinned)):
        pairs = signal[4 * i] + signal[4 * i + 1], signal[4 * i + 2] + signal[4 * i + 3]
        thinned[i] = (pairs[0] + pairs[1]) * np.float32(1 / THINNING)


@kernel
def _screen(
    thinned: Samples,
    off: Flags,
    sums: Samples,
    attached: Flags,
    restless: Flags,
) -> None:
    steps, zero = WINDOW_CELLS * (CELL - 2), np.float32(0)
    for lead in range(len(thinned)):
        for cell in range(off.shape[1]):
            samples, travel, power, turning = thinned[lead, cell * CELL :], zero, zero, zero
            for i in range(CELL - 2):
                step = samples[i + 1] - samples[i]
                travel += abs(step)
                power += step * step
                turning += abs(samples[i + 2] - samples[i + 1] - step)
            sums[0, cell], sums[1, cell], sums[2, cell] = travel, power, turning
        for window in range(attached.shape[1]):
            travel, power, turning, cells_off = zero, zero, zero, 0
            for cell in range(window, window + WINDOW_CELLS):
                travel += sums[0, cell]
                power += sums[1, cell]
                turning += sums[2, cell]
                cells_off += off[lead, cell]
            attached[lead, window] = cells_off <= MOST_CELLS_OFF
            restless[lead, window] = (
                cells_off <= MOST_CELLS_OFF
                and travel > LEAST_STEP_MV * steps
                and travel * travel > LEAST_FULLNESS**2 * steps * power
                and turning < MOST_ROUGHNESS * travel
            )
