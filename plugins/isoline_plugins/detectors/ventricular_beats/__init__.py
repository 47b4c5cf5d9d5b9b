"""Tells ventricular beats from the rest, by what the recurrent filters leave of each."""

from functools import cache
from pathlib import Path

import numpy as np
from pydantic import Field

import isoline

MODEL = Path(__file__).with_name("model.npz")


@cache
def _model() -> isoline.Forest:
    return isoline.Forest.load(MODEL)


class VentricularBeats(isoline.Detector):
    """Labels ventricular beats `V`, from their misfit to the patient's own beat and their timing."""

    name = "ventricular_beats"
    before_s = 30.0
    after_s = 2.0

    class Settings(isoline.Settings):
        least_probability: float = Field(
            0.6, gt=0, lt=1, description="Lower finds more ventricular beats, and more false ones"
        )

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        from isoline_plugins.detectors.ventricular_beats.features import describe  # loads numba

        if view.new:
            log_odds = _model().log_odds(describe(view, self.before_s, self.after_s))
            least = self.settings.least_probability
            chosen = view.new.start + np.flatnonzero(log_odds > np.log(least / (1 - least)))
            report.label(chosen[view.beats.label[chosen] != "/"], "V")
