"""The stage that cancels mains hum, with no delay.

With a common-mode channel, the hum is first cancelled against it (`adaptive.mains_reference`).
The canceller that makes its own reference (`adaptive.mains`) always follows. It leaves a clean
signal alone, and takes over if the common-mode electrode comes off. The comb
(`adaptive.mains_comb`) can take its place.

Below 80 Hz no mains frequency can be told from the ECG, and the stage does nothing. Hum that
a low rate has aliased is cancelled where it appears, if that is at 30 Hz or above. Within about
2 Hz of Nyquist the samples do not show the hum's phase, and it falls by little or not at all.
"""

from isoline.adaptive.mains import cancel_hum, new_tracker
from isoline.adaptive.mains_comb import cancel_by_comb, new_comb
from isoline.adaptive.mains_reference import cancel_by_reference, new_reference
from isoline.adaptive.mains_tones import MAINS_HZ
from isoline.config.stages import Mains
from isoline.model.arrays import Samples


class MainsCanceller:
    """Removes hum at 50 or 60 Hz and its harmonics."""

    def __init__(
        self, settings: Mains.Settings, rate_hz: float, leads: int, common_mode: bool
    ) -> None:
        mains_hz = MAINS_HZ if settings.frequency_hz == "auto" else (settings.frequency_hz,)
        design = rate_hz, leads, mains_hz, settings.bandwidth_hz, settings.highest_hz
        self._tracker = new_tracker(*design)
        self._comb = new_comb(*design) if settings.method == "comb" else None
        self._reference = new_reference(*design) if common_mode else None
        self._idle = not self._tracker.usable.any()
        self._filled = 0

    def push(self, block: Samples, common_mode: Samples | None = None) -> Samples:
        """Clean a block of shape (leads, samples) in place, and return it."""
        if self._idle:
            return block
        if self._reference is not None:
            if common_mode is None or common_mode.shape != block.shape[1:]:
                raise ValueError("every block needs a common-mode channel of its own length")
            cancel_by_reference(block, common_mode, self._filled, self._reference)
        if self._comb is None:
            self._filled = cancel_hum(block, self._filled, self._tracker)
        else:
            self._filled = cancel_by_comb(block, self._filled, self._comb)
        return block
