"""A plugin in one file. It needs no installing: `low_voltage.toml` names it."""

import numpy as np
from pydantic import Field

import isoline


class LowVoltage(isoline.Detector):
    """Finds stretches in which the QRS complex is small in every lead."""

    name = "low_voltage"
    before_s = after_s = 0.2

    class Settings(isoline.Settings):
        below_mv: float = Field(0.5, gt=0, description="From the QRS's lowest to its highest point")
        least_s: float = Field(10, ge=0, description="How long it must last")

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        signals = view.signals
        for time_s in view.beats.time_s[view.new]:
            qrs_mv = signals.clean_mv[signals.rows(time_s - 0.06, time_s + 0.06)]
            size_mv = np.ptp(qrs_mv, axis=0).max()
            if size_mv < self.settings.below_mv:
                report.episode(
                    "low_voltage",
                    time_s,
                    time_s,
                    join_s=3,
                    least_s=self.settings.least_s,
                    smallest_mv=isoline.Least(size_mv),
                )


@isoline.hookimpl
def isoline_detectors() -> list[type[isoline.Detector]]:
    """Hand the detector to Isoline."""
    return [LowVoltage]
