"""The motion canceller of Thakor and Zhu (1991), section III-D.

A recurrent filter learns the whole P-QRS-T, and what it cannot explain is the artefact.
Departures: only the slow part of that is taken out, so a false trigger draws no QRS and a missed
one erases none; no more is taken than a few times its recent level, which spares large ectopic
beats; a beat teaches the filter by how quiet it is; and where the learned beat has stopped
recurring, as in fibrillation, the signal is left as it is.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

BEFORE_S, AFTER_S = 0.28, 0.6  # the span of the filter around the QRS
TRIGGER_LAG_S = 0.12
KEPT_S = 1.0


class Motion(isoline.Canceller):
    """Cancels electrode motion with a recurrent filter. It also distorts ectopic beats."""

    name = "motion"
    enabled = False
    delay_s = 0.6

    class Settings(isoline.Settings):
        cutoff_hz: float = Field(
            10.0, ge=2, le=40, description="What does not recur is cancelled below this"
        )
        memory_beats: float = Field(30.0, ge=2, le=1000, description="Time constant of learning")

    def __init__(self, settings: Settings, rate_hz: float, leads: Sequence[str]) -> None:
        # These load numba.
        from isoline_plugins.stages.motion.recurrent import RecurrentFilter
        from isoline_plugins.stages.motion.triggers import BeatTriggers

        super().__init__(settings, rate_hz, leads)
        count, kept = len(leads), round(KEPT_S * rate_hz)
        before, after = round(BEFORE_S * rate_hz), round(AFTER_S * rate_hz)
        self._triggers = BeatTriggers(rate_hz, count)
        self._filter = RecurrentFilter(rate_hz, count, before, after, settings.memory_beats)
        self._trigger_lag = round(TRIGGER_LAG_S * rate_hz)
        self._filter_lag, self._delay = self._trigger_lag + before, round(self.delay_s * rate_hz)
        # A triangle of this half-width passes half the power at the cutoff.
        stride = self._triggers.stride
        half = max(round(0.32 / settings.cutoff_hz * rate_hz / stride), 1)
        self._taps = [(k * stride, (half - abs(k)) / half**2) for k in range(1 - half, half)]
        self._samples_mv = np.full((kept, count), np.nan, np.float32)
        self._artefact_mv = np.zeros((kept, count), np.float32)

    def process(self, samples_mv: NDArray[np.float32]) -> NDArray[np.float32]:
        kept, count = len(self._samples_mv), len(samples_mv)

        def late(buffer: NDArray[np.float32], lag: int) -> NDArray[np.float32]:
            return buffer[kept - lag : kept - lag + count]

        tape_mv = np.concatenate([self._samples_mv, samples_mv])
        marks = self._triggers.push(tape_mv, kept - self._trigger_lag, count)
        residue_mv = self._filter.push(late(tape_mv, self._filter_lag), marks)
        artefact_mv = np.concatenate([self._artefact_mv, residue_mv])
        cleaned_mv = late(tape_mv, self._delay).copy()
        for offset, tap in self._taps:
            cleaned_mv -= tap * late(artefact_mv, self._delay - self._filter_lag + offset)
        self._samples_mv, self._artefact_mv = tape_mv[count:].copy(), artefact_mv[count:].copy()
        return cleaned_mv
