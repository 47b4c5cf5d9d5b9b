"""What early ventricular beats add up to: singles, couplets, runs, VT, bigeminy and trigeminy."""

import numpy as np
from pydantic import Field

import isoline

LONGEST_RUN_RR_S = 1.5  # ventricular beats further apart than this do not follow each other
JOIN_S = 0.001
PATTERNS = {"ventricular_bigeminy": 2, "ventricular_trigeminy": 3}  # beats to a cycle


class VentricularRhythms(isoline.Detector):
    """Groups ventricular beats into single PVCs, couplets, runs, VT, bigeminy and trigeminy."""

    name = "ventricular_rhythms"
    needs = ("ventricular_escapes",)
    regroups = "pvc", "ventricular_couplet", "ventricular_run", "ventricular_tachycardia", *PATTERNS
    before_s = 30.0
    after_s = LONGEST_RUN_RR_S

    class Settings(isoline.Settings):
        run_beats: int = Field(3, ge=3, le=10, description="This many in a row are a run")
        tachycardia_beats: int = Field(5, ge=3, le=20, description="This many, if fast, are VT")
        tachycardia_bpm: float = Field(100, ge=60, description="VT is faster than this")
        pattern_cycles: int = Field(3, ge=2, le=6, description="Cycles of bigeminy or trigeminy")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._in_a_row = 0
        self._counted_to_s = dict.fromkeys(
            ("ventricular_run", "ventricular_tachycardia", *PATTERNS), -1.0
        )

    def detect(self, view: isoline.View, report: isoline.Report) -> None:
        beats = view.beats
        ventricular = (beats.label == "V") & ~view.during("escape", beats.time_s)
        new = np.flatnonzero(ventricular[view.new.start : view.new.stop]) + view.new.start
        if not len(new):
            return
        follows = np.append(
            ventricular & np.roll(ventricular, 1) & (beats.rr_s < LONGEST_RUN_RR_S), False
        )
        follows[0] = False
        # One letter to a beat, and a gap where an interval is broken, to spell patterns out.
        text = "".join(np.where(np.isnan(beats.rr_s), "-", np.where(ventricular, "V", "N")))
        for i in new.tolist():
            self._in_a_row = self._in_a_row + 1 if follows[i] else 1
            if self._in_a_row >= 3:
                self._run(beats, i, report)
            elif not follows[i + 1]:
                self._short_group(view, i, report)
                self._patterns(beats, text, i, report)

    def _short_group(self, view: isoline.View, last: int, report: isoline.Report) -> None:
        beats, first = view.beats, last + 1 - self._in_a_row
        # A beat that a reviewer added has no width.
        onset_s = round(beats.time_s[first] - np.fmax(beats.width_s[first], 0) / 2, 4)
        offset_s = round(beats.time_s[last] + np.fmax(beats.width_s[last], 0) / 2, 4)
        report.event(
            "pvc" if first == last else "ventricular_couplet",
            max(onset_s, 0),
            min(offset_s, view.end_s) if view.is_last else offset_s,
            at_s=beats.time_s[last],
            coupling_s=beats.rr_s[first],
            width_s=beats.width_s[first],
            misfit=beats.misfit[first],
            family=beats.family[first],
        )

    def _run(self, beats: isoline.Beats, last: int, report: isoline.Report) -> None:
        time_s, settings = beats.time_s, self.settings
        if self._in_a_row >= settings.run_beats:
            self._extend("ventricular_run", beats, last + 1 - settings.run_beats, last, report)
        first = last + 1 - settings.tachycardia_beats
        if self._in_a_row >= settings.tachycardia_beats:
            rate_bpm = 60 * (last - first) / (time_s[last] - time_s[first])
            if rate_bpm > settings.tachycardia_bpm:
                self._extend("ventricular_tachycardia", beats, first, last, report)

    def _patterns(self, beats: isoline.Beats, text: str, last: int, report: isoline.Report) -> None:
        for kind, length in PATTERNS.items():
            cycles = ("N" * (length - 1) + "V") * self.settings.pattern_cycles
            first = last + 1 - len(cycles)
            spelled = (
                first >= 0 and text.startswith(cycles[1:], first + 1) and beats.label[first] != "V"
            )
            if spelled and beats.time_s[last] - beats.time_s[first] < self.before_s:
                self._extend(kind, beats, first, last, report)

    def _extend(
        self, kind: str, beats: isoline.Beats, first: int, last: int, report: isoline.Report
    ) -> None:
        time_s = beats.time_s[first : last + 1]
        uncounted = (time_s > self._counted_to_s[kind]) & (beats.label[first : last + 1] == "V")
        self._counted_to_s[kind] = time_s[-1]
        report.episode(
            kind,
            time_s[0],
            time_s[-1],
            join_s=JOIN_S,
            ventricular_beats=isoline.Total(uncounted.sum()),
            highest_bpm=isoline.Most(60 * (last - first) / (time_s[-1] - time_s[0])),
        )
