"""R-on-T: a ventricular beat so early that it falls on the T-wave of the beat before."""

from pydantic import Field

import isoline


class ROnT(isoline.Detector):
    """Finds ventricular beats that begin before the expected end of the last T-wave."""

    name = "r_on_t"
    needs = ("ventricular_beats",)
    before_s = 4.0  # holds the two beats before, at any rate that matters

    class Settings(isoline.Settings):
        qtc_s: float = Field(0.42, ge=0.3, le=0.7, description="The patient's corrected QT")

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats = view.beats
        for i in view.new:
            if i == 0 or beats.label[i] != "V" or beats.label[i - 1] == "V":
                continue
            # Bazett's formula. An interval that is not known is NaN, and compares false.
            qt_s = self.settings.qtc_s * beats.rr_s[i - 1] ** 0.5
            onset_to_onset_s = beats.rr_s[i] - (beats.width_s[i] - beats.width_s[i - 1]) / 2
            if onset_to_onset_s < qt_s:
                start_s, end_s = beats.time_s[i - 1], beats.time_s[i]
                report.event("r_on_t", start_s, end_s, coupling_s=onset_to_onset_s, qt_s=qt_s)


@isoline.hookimpl
def isoline_detectors() -> list[type[isoline.Detector]]:
    """Hand the detector to Isoline."""
    return [ROnT]
