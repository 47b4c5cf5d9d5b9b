"""What early supraventricular beats add up to: PACs, couplets, runs and SVT, and blocked PACs."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import isoline

LONGEST_RUN_RR_S = 1.5
SURE_LOG_ODDS = 1.0
SINUS_CYCLES = 4
CLEAR_OF_QRS_S = 0.15  # a P-wave sooner after the onset of a QRS is retrograde, or its remains


class SupraventricularRhythms(isoline.Detector):
    """Groups early `S` beats into PACs, couplets, runs and SVT, and finds blocked PACs."""

    name = "supraventricular_rhythms"
    needs = ("junctional_escapes",)
    before_s = 15.0
    after_s = 2.5

    class Settings(isoline.Settings):
        tachycardia_beats: int = Field(3, ge=3, le=10, description="This many, if fast, are SVT")
        tachycardia_bpm: float = Field(100, ge=60, description="SVT is faster than this")
        blocked_prematurity: float = Field(
            0.2, gt=0, lt=1, description="A blocked P-wave this much early is a blocked PAC"
        )

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._in_a_row = 0
        self._counted_to_s = {"supraventricular_run": -1.0, "supraventricular_tachycardia": -1.0}

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        self._early_beats(view, report)
        self._blocked_waves(view, report)

    def _early_beats(self, view: isoline.View, report: isoline.Report) -> None:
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

    def _blocked_waves(self, view: isoline.View, report: isoline.Report) -> None:
        """Report an early P-wave after a conducted beat, with no QRS of its own but a pause."""
        waves, beats = view.p_waves, view.beats
        lone = np.isnan(waves.pr_s) & (waves.log_odds > SURE_LOG_ODDS) & np.roll(waves.conducted, 1)
        new = waves.rows(view.start_s, view.end_s)
        for i in (new.start + np.flatnonzero(lone[new])).tolist():
            time_s, last = waves.time_s[i], int(beats.time_s.searchsorted(waves.time_s[i])) - 1
            if last < SINUS_CYCLES or beats.time_s[last - SINUS_CYCLES] < time_s - self.before_s:
                continue
            # Where blocked beats alternate with others, the shorter cycles are the sinus node's.
            sinus_s = np.sort(beats.rr_s[last + 1 - SINUS_CYCLES : last + 1])[1]
            next_s = beats.time_s[last + 1] if last + 1 < len(beats) else np.inf
            pause_s = min(next_s, time_s + self.after_s) - beats.time_s[last]
            coupling_s = time_s - waves.time_s[i - 1]
            next_p_s = min(
                waves.time_s[i + 1] if i + 1 < len(waves) else np.inf, time_s + self.after_s
            )
            early = coupling_s < (1 - self.settings.blocked_prematurity) * min(
                sinus_s, next_p_s - time_s
            )
            if early and pause_s > 1.15 * sinus_s and time_s - beats.onset_s[last] > CLEAR_OF_QRS_S:
                report.event(
                    "blocked_pac",
                    waves.onset_s[i],
                    time_s,
                    coupling_s=coupling_s,
                    sinus_rr_s=sinus_s,
                    sinus_match=waves.sinus_match[i],
                )
