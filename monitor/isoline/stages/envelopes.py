"""How strong each lead is in three bands. Quality and QRS detection both read these."""

from typing import NamedTuple

import numpy as np

from isoline.kernels import fir, kernel
from isoline.model.arrays import Positions, Samples
from isoline.model.clock import FRAME, STEP, STEPS_PER_FRAME
from isoline.stages.ring_buffer import RingBuffer

LAG_FRAMES = 1

SLOW_TAPS = fir.band_pass(1.5, 7, 30)  # T-waves, wide beats, fibrillation, motion
QRS_TAPS = fir.band_pass(7, 24, 20)
FAST_TAPS = fir.band_pass(24, 50, 10)  # sharp complexes, muscle
SMOOTHING = (np.array([2, 3, 4, 3, 2]) / (14 * STEP)).astype(np.float32)
MARGIN = len(SMOOTHING) // 2 * STEP


class Bands(NamedTuple):
    """RMS millivolts over 0.1 s in each band, of shape (leads, steps)."""

    slow: Samples
    qrs: Samples
    fast: Samples


class Envelopes:
    """Keeps the three envelopes, and the QRS band itself at the full rate."""

    def __init__(self, leads: int, history_frames: int) -> None:
        self._buffers = [
            RingBuffer(leads, lead_in=history_frames * STEPS_PER_FRAME) for _ in Bands._fields
        ]
        self.qrs_band = RingBuffer(leads, lead_in=history_frames * FRAME)

    def advance(self, clean: RingBuffer, end: int) -> None:
        """Work up to frame `end`."""
        first, last = self.qrs_band.end - MARGIN, end * FRAME + MARGIN
        for buffer, taps in zip(self._buffers, (SLOW_TAPS, QRS_TAPS, FAST_TAPS), strict=True):
            half = len(taps) // 2
            band = fir.apply(clean.view(first - half, last + half), taps)
            energy = np.empty((len(band), band.shape[1] // STEP), np.float32)
            _step_energy(band, energy)
            buffer.append(np.sqrt(fir.apply(energy, SMOOTHING)))
            if taps is QRS_TAPS:
                self.qrs_band.append(band[:, MARGIN:-MARGIN])

    def read(self, start: int, end: int) -> Bands:
        """Return the envelopes from frame `start` up to `end`."""
        return Bands(
            *(t.read(start * STEPS_PER_FRAME, end * STEPS_PER_FRAME) for t in self._buffers)
        )

    def qrs_at(self, positions: Positions) -> Samples:
        """Return the QRS envelope at some samples, of shape (leads, positions)."""
        _, buffer, _ = self._buffers
        return buffer.data[:, positions // STEP - buffer.start]

    def forget(self, frame: int) -> None:
        """Let go of the frames before this one."""
        self.qrs_band.forget(frame * FRAME)
        for buffer in self._buffers:
            buffer.forget(frame * STEPS_PER_FRAME)


@kernel
def _step_energy(band: Samples, energy: Samples) -> None:
    for lead in range(len(band)):
        row, out = band[lead], energy[lead]
        for step in range(len(out)):
            total = 0.0
            for k in range(STEP):
                # Exact in float64, so a processor's vector and plain loops round alike.
                total += np.float64(row[step * STEP + k]) ** 2
            out[step] = total
