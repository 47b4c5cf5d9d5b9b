"""The stage that cancels baseline wander, at the recording's own rate and without delay."""

import numpy as np

from isoline.adaptive.baseline import RECOVERY_HZ, STATE, cancel_baseline, step_size
from isoline.config.stages import Baseline
from isoline.model.arrays import Samples


class BaselineCanceller:
    """Holds one LMS weight for each lead."""

    def __init__(self, settings: Baseline.Settings, rate_hz: float, leads: int) -> None:
        self._rate_hz = rate_hz
        self._mu = step_size(settings.cutoff_hz, rate_hz)
        self._recovery_mu = step_size(RECOVERY_HZ, rate_hz) if settings.recovery else self._mu
        self._states = np.zeros(leads, STATE)

    def push(self, block: Samples) -> Samples:
        """Clean a block of shape (leads, n) in place."""
        cancel_baseline(block, self._states, self._mu, self._recovery_mu, self._rate_hz)
        return block
