"""Tells ventricular beats from the rest, by what the recurrent filters leave of each."""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

Flags = NDArray[np.bool_]

MODEL = Path(__file__).with_name("model.npz")
SETTLED = 5.0  # log-odds that further trees do not overturn
RUN_BEATS, RUN_RR_S, RUN_MISFIT = 5, 0.6, 0.1


@cache
def _model() -> "isoline.Forest":
    return isoline.Forest.load(MODEL)


class VentricularBeats(isoline.Detector):
    """Labels ventricular beats `V`, by their misfit to the patient's own beat and their timing."""

    name = "ventricular_beats"
    needs = ("pacing",)
    before_s = 30.0
    after_s = 2.0

    class Settings(isoline.Settings):
        least_probability: float = Field(
            0.6, gt=0, lt=1, description="Lower finds more ventricular beats, and more false ones"
        )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._in_a_row, self._last_s = 0, -np.inf

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        from isoline_plugins.detectors.ventricular_beats.features import describe  # loads numba

        if view.new:
            log_odds = _model().log_odds(
                describe(view, self.before_s, self.after_s), settled=SETTLED
            )
            least = self.settings.least_probability
            likely = log_odds > np.log(least / (1 - least))
            chosen = view.new.start + np.flatnonzero(self._with_runs_carried_on(view, likely))
            report.label(chosen[view.beats.label[chosen] != "/"], "V")

    def _with_runs_carried_on(self, view: isoline.View, likely: Flags) -> Flags:
        """Let a run go on while its shape and pace do. In a long one, no beat looks early."""
        beats, first = view.beats, view.new.start
        goes_on = (beats.rr_s < RUN_RR_S) & (beats.family == np.roll(beats.family, 1))
        goes_on = (goes_on & (beats.misfit > RUN_MISFIT))[first : view.new.stop]
        for i in np.flatnonzero(likely | goes_on).tolist():
            follows = first + i > 0 and beats.time_s[first + i - 1] == self._last_s
            if likely[i] or (follows and self._in_a_row >= RUN_BEATS):
                likely[i], self._last_s = True, beats.time_s[first + i]
                self._in_a_row = self._in_a_row + 1 if follows else 1
        return likely
