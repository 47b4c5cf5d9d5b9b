"""A beat classifier in place of the built-in one, with a kind, a chart and a section of its own."""

import numpy as np
from pydantic import Field

import isoline

FREQUENT = isoline.Kind(
    "frequent_ectopy",
    "Frequent ventricular ectopy",
    gravity=35,
    group="ventricular",
    hides=("pvc",),
)


class FrequentEctopy(isoline.Interpreter):
    """Makes events of the labels, and so follows a reviewer who changes them."""

    kinds = (FREQUENT,)
    before_s = 60.0

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        wide_s = view.beats.time_s[view.beats.label == "V"]
        for time_s in wide_s[(wide_s >= view.start_s) & (wide_s < view.end_s)]:
            minute_s = wide_s[(wide_s > time_s - self.before_s) & (wide_s <= time_s)]
            if len(minute_s) >= self.settings.frequent_beats:
                report.episode(FREQUENT.name, minute_s[0], time_s, most=isoline.Most(len(minute_s)))


class WideBeats(isoline.Detector):
    """Labels a beat `V` if it is wide, and unlike the patient's usual one."""

    name = "wide_beats"
    provides = ("ventricular_beats",)
    labels = "V"
    interpreters = (FrequentEctopy,)
    charts = (isoline.Chart("qrs_width_s", "QRS width, ms", factor=1000, around=(80, 120)),)

    class Settings(isoline.Settings):
        least_width_s: float = Field(0.12, gt=0, description="A narrower beat is never ventricular")
        least_misfit: float = Field(0.2, ge=0, description="How unlike the usual beat it must be")
        frequent_beats: int = Field(10, ge=2, description="So many in a minute are frequent")

    _plotted_s = -np.inf

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats, settings = view.beats, self.settings
        for i in view.new:
            is_wide = beats.width_s[i] >= settings.least_width_s
            if is_wide and beats.misfit[i] >= settings.least_misfit and beats.label[i] != "/":
                report.label(i, "V")
            if beats.time_s[i] > self._plotted_s + 15:
                self._plotted_s = beats.time_s[i]
                report.trend("qrs_width_s", beats.time_s[i], beats.width_s[i])

    def section(self, findings: isoline.Findings) -> isoline.Section:
        wide = findings.beats[findings.beats.label == "V"]
        facts = {"Beats": f"{len(wide):,}", "Shapes": f"{len(set(wide.family.tolist()))}"}
        return isoline.Section("Wide beats", facts, "Told by width and shape alone.")


@isoline.hookimpl
def isoline_detectors() -> list[type[isoline.Detector]]:
    """Hand the detector to Isoline."""
    return [WideBeats]
