"""Tells beats that start in the atria or the junction from sinus beats, by timing and P-wave."""

from functools import cache
from pathlib import Path

import numpy as np
from pydantic import Field

import isoline

MODEL = Path(__file__).with_name("model.npz")
SETTLED = 5.0  # log-odds that further trees do not overturn


@cache
def _model() -> "isoline.Forest":
    return isoline.Forest.load(MODEL)


class SupraventricularBeats(isoline.Detector):
    """Labels early and escape beats from above the ventricles `S`, but none in AF or flutter."""

    name = "supraventricular_beats"
    needs = ("p_waves", "atrial_fibrillation")
    before_s = 90.0
    after_s = 6.0

    class Settings(isoline.Settings):
        least_probability: float = Field(
            0.5, gt=0, lt=1, description="Lower finds more such beats, and more false ones"
        )

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        from isoline_plugins.detectors.supraventricular_beats.features import describe  # numba

        if not view.new:
            return
        new = np.arange(view.new.start, view.new.stop)
        time_s = view.beats.time_s[new]
        chaotic = view.during("fibrillating", time_s) | view.during("fluttering", time_s)
        chosen = new[(view.beats.label[new] == "N") & ~chaotic]
        log_odds = _model().log_odds(
            describe(view, chosen, self.before_s, self.after_s), settled=SETTLED
        )
        least = self.settings.least_probability
        report.label(chosen[log_odds > np.log(least / (1 - least))], "S")
