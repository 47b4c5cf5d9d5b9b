"""Ventricular fibrillation and flutter, from the clean signal alone."""

import math
from collections.abc import Sequence
from typing import Any

from pydantic import Field

import isoline
from isoline_plugins.detectors.ventricular_fibrillation.episodes import (
    REACH_S,
    TAIL_S,
    Hysteresis,
    Step,
)
from isoline_plugins.detectors.ventricular_fibrillation.grid import CELL_S, count_windows

INSTANT_S = 1e-4  # a window is judged at its last moment, which is not yet in the next frame
SILENCE_S = 2.0


class VentricularFibrillationDetector(isoline.Detector):
    """Finds ventricular fibrillation and flutter, and rules out beats in them."""

    name = "ventricular_fibrillation"
    screens = True

    class Settings(isoline.Settings):
        least_s: float = Field(4.0, ge=4, le=30, description="How long an episode must last")
        least_probability: float = Field(
            0.5, gt=0.05, lt=0.95, description="Lower finds more episodes, and more false ones"
        )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._hysteresis = Hysteresis(
            settings.least_s, -math.log(1 / settings.least_probability - 1)
        )
        self.before_s = settings.least_s + REACH_S
        self._reached_s = -math.inf

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        # These load numba.
        from isoline_plugins.detectors.ventricular_fibrillation.gate import sift
        from isoline_plugins.detectors.ventricular_fibrillation.verdicts import shipped_models

        if windows := range(count_windows(view.start_s), count_windows(view.end_s)):
            for step in self._hysteresis.follow(sift(view.signals, windows), shipped_models()):
                at_s = step.at_s - INSTANT_S
                if step.span_s:
                    self._report(report, *step.span_s, at_s, _evidence(step, view.leads))
                elif _is_silent(view.beats, at_s):
                    # Fine waves give no beats. This keeps asystole from getting in first.
                    report.rule_out(at_s, at_s)
        if view.is_last and view.end_s - self._reached_s < TAIL_S + 2 * CELL_S:
            self._report(report, self._reached_s, view.end_s, view.end_s, {})

    def _report(
        self,
        report: isoline.Report,
        start_s: float,
        end_s: float,
        at_s: float,
        evidence: dict[str, Any],
    ) -> None:
        self._reached_s = max(self._reached_s, end_s)
        report.episode(self.name, start_s, end_s, at_s=at_s, join_s=CELL_S / 2, **evidence)
        report.rule_out(start_s, min(end_s, at_s), at_s=at_s)


def _evidence(step: Step, leads: Sequence[str]) -> dict[str, Any]:
    if step.verdict is None:
        return {}
    return {
        "lead": leads[step.verdict.lead],
        "probability": isoline.Most(1 / (1 + math.exp(-step.verdict.log_odds))),
        "waves_per_min": round(60 * step.verdict.peak_hz),
        "largest_mv": isoline.Most(step.verdict.swing_mv),
    }


def _is_silent(beats: isoline.Beats, at_s: float) -> bool:
    rows = beats.rows(at_s - SILENCE_S, at_s)
    return bool(rows.start == rows.stop)
