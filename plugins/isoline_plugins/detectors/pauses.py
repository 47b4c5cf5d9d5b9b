"""Pauses and asystole: readable signal with no beat in it."""

import numpy as np
from pydantic import Field

import isoline


class Pauses(isoline.Detector):
    """Finds pauses and asystole. It waits for no other detector."""

    name = "pauses"

    class Settings(isoline.Settings):
        pause_s: float = Field(2.5, ge=1, le=30, description="No beat for this long is a pause")
        asystole_s: float = Field(4.0, ge=1, le=30, description="No beat for this long is asystole")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.before_s = max(settings.pause_s, settings.asystole_s)
        self._silent_since_s = 0.0

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        # Unreadable signal might hide a beat, so it ends a silence just as a beat does.
        beats_s = view.beats.time_s[view.new]
        hidden_s = view.unreadable_s[view.unreadable_s[:, 1] > view.start_s]
        starts_s = np.sort(np.concatenate([[self._silent_since_s], beats_s, hidden_s[:, 1]]))
        ends_s = np.sort(np.concatenate([beats_s, hidden_s[:, 0], [view.end_s]]))
        self._silent_since_s = starts_s[-1]
        limits_s = {"pause": self.settings.pause_s, "asystole": self.settings.asystole_s}
        for kind, limit_s in limits_s.items():
            long = ends_s - starts_s > limit_s
            if long.any():
                start_s, end_s = starts_s[long], ends_s[long]
                no_beat_s = isoline.Most(end_s - start_s)
                report.episode(kind, start_s, end_s, at_s=start_s + limit_s, no_beat_s=no_beat_s)
