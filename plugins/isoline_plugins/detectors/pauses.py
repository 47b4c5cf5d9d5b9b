"""Pauses and asystole: readable signal with no beat in it."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

DROPOUT_S = 0.4  # lost packets this short must not keep putting off the graver alarm
WAIT_S = 0.2  # to see whether a dropout lasts; any longer, and asystole takes over 8 s to know


class Pauses(isoline.Interpreter):
    """Finds pauses and asystole. It waits for no other detector."""

    name = "pauses"
    kinds = "pause", "asystole"
    after_s = WAIT_S

    class Settings(isoline.Settings):
        pause_s: float = Field(2.5, ge=1, le=30, description="No beat for this long is a pause")
        asystole_s: float = Field(4.0, ge=1, le=30, description="No beat for this long is asystole")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.before_s = max(settings.pause_s, settings.asystole_s)
        self._silent_since_s = {"pause": 0.0, "asystole": 0.0}

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        hidden_s = view.unreadable_s
        lasting_s = hidden_s[np.round(hidden_s[:, 1] - hidden_s[:, 0], 3) > DROPOUT_S]
        lasting_s[:, 0] += np.where(lasting_s[:, 0] > 0, DROPOUT_S - WAIT_S, 0)
        self._follow("pause", self.settings.pause_s, hidden_s, view, report)
        self._follow("asystole", self.settings.asystole_s, lasting_s.round(6), view, report)

    def _follow(
        self,
        kind: str,
        limit_s: float,
        hidden_s: NDArray[np.float64],
        view: isoline.View,
        report: isoline.Report,
    ) -> None:
        # Unreadable signal might hide a beat, so it ends a silence just as a beat does.
        hidden_s = hidden_s[(hidden_s[:, 1] > view.start_s) & (hidden_s[:, 0] < view.end_s)]
        beats_s = view.beats.time_s[view.new]
        starts_s = np.sort(np.concatenate([[self._silent_since_s[kind]], beats_s, hidden_s[:, 1]]))
        ends_s = np.sort(np.concatenate([beats_s, hidden_s[:, 0], [view.end_s]]))
        self._silent_since_s[kind] = starts_s[-1]
        long = np.round(ends_s - starts_s, 6) > limit_s
        if long.any():
            start_s, end_s = starts_s[long], ends_s[long]
            no_beat_s = isoline.Most(end_s - start_s)
            report.episode(kind, start_s, end_s, at_s=start_s + limit_s, no_beat_s=no_beat_s)
