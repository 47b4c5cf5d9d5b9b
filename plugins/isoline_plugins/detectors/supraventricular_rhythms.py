"""What early supraventricular beats add up to: PACs, couplets, runs and SVT."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

LONGEST_RUN_RR_S = 1.5


class SupraventricularRhythms(isoline.Detector):
    """Groups early `S` beats into PACs, couplets, runs and SVT."""

    name = "supraventricular_rhythms"
    needs = ("junctional_escapes",)
    regroups = "pac", "atrial_couplet", "supraventricular_run", "supraventricular_tachycardia"
    before_s = 15.0
    after_s = LONGEST_RUN_RR_S

    class Settings(isoline.Settings):
        tachycardia_beats: int = Field(3, ge=3, le=10, description="This many, if fast, are SVT")
        tachycardia_bpm: float = Field(100, ge=60, description="SVT is faster than this")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._in_a_row = 0
        self._counted_to_s = {"supraventricular_run": -1.0, "supraventricular_tachycardia": -1.0}

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats = view.beats
        early = beats.label == "S"
        if not early[view.new.start : view.new.stop].any():
            return
        early &= ~view.during("escape", beats.time_s)
        follows = np.append(early & np.roll(early, 1) & (beats.rr_s < LONGEST_RUN_RR_S), False)
        follows[0] = False
        for i in (view.new.start + np.flatnonzero(early[view.new.start : view.new.stop])).tolist():
            self._in_a_row = self._in_a_row + 1 if follows[i] else 1
            if self._in_a_row >= 3:
                self._extend("supraventricular_run", beats.time_s[i - 2 : i + 1], 0, report)
            elif not follows[i + 1]:
                self._short_group(view, i, report)
            if self._in_a_row >= self.settings.tachycardia_beats:
                time_s = beats.time_s[i + 1 - self.settings.tachycardia_beats : i + 1]
                self._extend(
                    "supraventricular_tachycardia", time_s, self.settings.tachycardia_bpm, report
                )

    def _short_group(self, view: isoline.View, last: int, report: isoline.Report) -> None:
        beats, waves, first = view.beats, view.p_waves, last + 1 - self._in_a_row
        before = waves[waves.rows(beats.onset_s[first] - 0.6, beats.onset_s[first])]
        own = before[before.conducted]
        report.event(
            "pac" if first == last else "atrial_couplet",
            beats.time_s[first],
            beats.time_s[last],
            coupling_s=beats.rr_s[first],
            pr_s=own.pr_s[-1] if len(own) else None,
            sinus_match=own.sinus_match[-1] if len(own) else None,
        )

    def _extend(
        self, kind: str, time_s: NDArray[np.float64], above_bpm: float, report: isoline.Report
    ) -> None:
        rate_bpm = 60 * (len(time_s) - 1) / (time_s[-1] - time_s[0])
        if rate_bpm > above_bpm:
            uncounted = isoline.Total((time_s > self._counted_to_s[kind]).sum())
            self._counted_to_s[kind] = time_s[-1]
            report.episode(
                kind,
                time_s[0],
                time_s[-1],
                early_beats=uncounted,
                highest_bpm=isoline.Most(rate_bpm),
            )
